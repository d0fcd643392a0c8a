find_package(ZLIB REQUIRED)

# Dependencies point one way: cli -> dataset -> library -> proto.
add_subdirectory(library)
add_subdirectory(dataset)
add_subdirectory(cli)
