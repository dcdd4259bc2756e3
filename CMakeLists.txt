cmake_minimum_required(VERSION 3.18)
project(aula VERSION 0.1.0 LANGUAGES C DESCRIPTION "Active-acoustics controller")

option(AULA_TESTS "Build the tests" OFF)
option(AULA_BENCH "Build the benchmarks" OFF)
option(AULA_WERROR "Treat warnings as errors" OFF)
set(AULA_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)
include(cmake/modules.cmake)

# Each folder may use only the folders that it links.
aula_module(core PkgConfig::CORE_DEPS Threads::Threads m)
aula_module(render aula_core)
aula_module(measure aula_core)
aula_module(optimize aula_render aula_measure)
aula_module(config aula_render)
aula_module(store aula_optimize aula_config)
aula_module(daemon aula_store PkgConfig::DAEMON_DEPS)
aula_module(cli aula_daemon)
target_link_libraries(aula_config PUBLIC PkgConfig::CONFIG_DEPS)
aula_list_commands()

aula_program(aulad daemon aula_daemon)
aula_program(aula cli aula_cli)

# A folder's own extra rules, such as embedded files or what it installs.
file(GLOB extra_rules CONFIGURE_DEPENDS */rules.cmake)
foreach(rules IN LISTS extra_rules)
  include(${rules})
endforeach()

if(AULA_TESTS OR AULA_BENCH)
  enable_testing()
  add_subdirectory(tests)
endif()
if(AULA_BENCH)
  add_subdirectory(bench)
endif()
