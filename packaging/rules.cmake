install(TARGETS aula aulad)
install(DIRECTORY config/examples DESTINATION ${CMAKE_INSTALL_DATADIR}/aula)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES packaging/aulad.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES packaging/aula-venue.5 DESTINATION ${CMAKE_INSTALL_MANDIR}/man5)

# The tool writes its own manual page and completion, from its commands' tables.
if(NOT CMAKE_CROSSCOMPILING)
  install(CODE "
    execute_process(COMMAND \"$<TARGET_FILE:aula>\" --manual-page
                    OUTPUT_FILE \"${PROJECT_BINARY_DIR}/generated/aula.1\")
    execute_process(COMMAND \"$<TARGET_FILE:aula>\" --bash-completion
                    OUTPUT_FILE \"${PROJECT_BINARY_DIR}/generated/aula.bash\")")
  install(FILES ${PROJECT_BINARY_DIR}/generated/aula.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES ${PROJECT_BINARY_DIR}/generated/aula.bash RENAME aula
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Aula maintainers")
set(CPACK_PACKAGE_DESCRIPTION "Microphones in a hall feed its loudspeakers through a JACK daemon that
measures the room, tunes itself and guards against feedback.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION sound)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The units need jackd itself; PipeWire serves only a daemon that is run by hand.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS pipewire-jack)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "jackd2, procps, systemd | systemd-standalone-sysusers | systemd-sysusers")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
foreach(file conffiles postinst prerm postrm)
  list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/${file})
endforeach()
include(CPack)
