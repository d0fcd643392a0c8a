# What is installed beside the libraries. The components are `programs`, `libraries` and `service`.

install(TARGETS keyleafd keyleaf RUNTIME COMPONENT programs)

# The manuals and the completion are made from the programs, so that they cannot drift from them.
# keyleaf_manual(PROGRAM SECTION) adds the page to `generated`.
function(keyleaf_manual program section)
  set(page ${CMAKE_CURRENT_BINARY_DIR}/${program}.${section})
  set(ending ${CMAKE_CURRENT_SOURCE_DIR}/manual/${program}.roff)
  add_custom_command(
    OUTPUT ${page}.gz
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/manual/generate
            $<TARGET_FILE:${program}> ${section} ${ending} > ${page}
    COMMAND gzip --force --best --no-name ${page}
    DEPENDS ${program} manual/generate manual/help-to-roff.awk ${ending})
  install(FILES ${page}.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section} COMPONENT programs)
  set(generated ${generated} ${page}.gz PARENT_SCOPE)
endfunction()

keyleaf_manual(keyleaf 1)
keyleaf_manual(keyleafd 8)

set(completion ${CMAKE_CURRENT_BINARY_DIR}/keyleaf.bash)
add_custom_command(OUTPUT ${completion} COMMAND keyleaf completion bash > ${completion}
  DEPENDS keyleaf)
install(FILES ${completion} RENAME keyleaf
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions COMPONENT programs)
add_custom_target(keyleaf_manuals ALL DEPENDS ${generated} ${completion})

install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR}
  COMPONENT programs)
install(FILES keyleafd.toml DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples COMPONENT programs)
install(FILES prometheus/alerts.yml DESTINATION ${CMAKE_INSTALL_DATADIR}/keyleaf COMPONENT programs)

# These belong at fixed paths, so a plain `cmake --install` leaves them to the .deb.
install(FILES keyleafd.toml DESTINATION /etc/keyleaf COMPONENT service EXCLUDE_FROM_ALL)
install(FILES keyleafd.service DESTINATION lib/systemd/system COMPONENT service EXCLUDE_FROM_ALL)

include(debian/Packages.cmake)
