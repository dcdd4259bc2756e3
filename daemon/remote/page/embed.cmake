# Writes the page's files as the rows of a table, which daemon/remote/http/page.c includes.
file(GLOB page_files CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.html
     ${CMAKE_CURRENT_LIST_DIR}/*.css ${CMAKE_CURRENT_LIST_DIR}/*.js)
set(page_rows "")
foreach(source IN LISTS page_files)
  get_filename_component(name ${source} NAME)
  string(REGEX REPLACE ".*\\." "" type ${name})
  string(REPLACE "js" "javascript" type ${type})
  file(SIZE ${source} size)
  file(READ ${source} bytes HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
  string(APPEND page_rows
         "{\"/${name}\", \"text/${type}; charset=utf-8\", (const unsigned char[]){${bytes}}, ${size}},\n")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/page/files.inc CONTENT "${page_rows}")
