pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support})
target_link_libraries(test_support PUBLIC aula_cli PkgConfig::CMOCKA)
target_compile_definitions(test_support PRIVATE AULA_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
if(NOT AULA_TESTS)
  return()
endif()

set(environment OPENBLAS_NUM_THREADS=1 AULA_BIN=${PROJECT_BINARY_DIR}/bin
                AULA_SANITIZE=${AULA_SANITIZE} PYTHONDONTWRITEBYTECODE=1)

# tests/FOLDER/test_MODULE.c becomes the test FOLDER_MODULE.
file(GLOB unit_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.c)
foreach(source IN LISTS unit_tests)
  string(REGEX REPLACE "^(.*)/test_(.*)\\.c$" "\\1_\\2" name ${source})
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" LABELS unit TIMEOUT 900)
endforeach()

# tests/system/test_TOPIC.py drives the programs from outside, as system_TOPIC.
file(GLOB system_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} system/test_*.py)
foreach(script IN LISTS system_tests)
  string(REGEX REPLACE "^system/test_(.*)\\.py$" "system_\\1" name ${script})
  add_test(NAME ${name} COMMAND /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/${script} -v)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" LABELS system TIMEOUT 1200)
endforeach()
# These wait longest for audio, so they start first, beside the unit tests.
set_tests_properties(system_operator system_main_job system_cues PROPERTIES COST 100)
