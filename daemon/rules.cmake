include(${CMAKE_CURRENT_LIST_DIR}/remote/page/embed.cmake)

# For the test that keeps the address reference current.
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/osc_reference_path.h
     CONTENT "#define OSC_REFERENCE_PATH \"${PROJECT_SOURCE_DIR}/docs/reference/osc-reference.md\"\n")
