pkg_check_modules(KEYLEAF_GRPC REQUIRED IMPORTED_TARGET GLOBAL grpc++)

keyleaf_protos(keyleaf_proto ROOT ${CMAKE_CURRENT_SOURCE_DIR}
  MESSAGES keyleaf/v1/types
  SERVICES keyleaf/v1/index_service keyleaf/v1/admin_service keyleaf/v1/cluster_service
    keyleaf/v1/lease_service)
add_library(keyleaf::proto ALIAS keyleaf_proto)
target_link_libraries(keyleaf_proto PUBLIC protobuf::libprotobuf PkgConfig::KEYLEAF_GRPC)

# The client's headers hide the generated ones, which therefore stay behind.
keyleaf_export(proto TARGETS keyleaf_proto)
install(DIRECTORY keyleaf DESTINATION ${CMAKE_INSTALL_DATADIR}/keyleaf/proto COMPONENT programs)
