find_package(ZLIB REQUIRED)

# Dependencies point one way: cli -> ycsb -> study -> dataset -> library -> proto.
add_subdirectory(library)
add_subdirectory(dataset)
add_subdirectory(study)
add_subdirectory(ycsb)
add_subdirectory(cli)
