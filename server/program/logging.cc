#include "server/program/logging.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "keyleaf/limits.h"
#include "server/printable.h"

namespace keyleaf::server {
namespace {

void write_line(spdlog::level::level_enum level, std::string_view source, std::string_view text) {
  if (!spdlog::should_log(level)) return;
  spdlog::log(level, "{}{}", source, printable(text, limits::kMaxLogLineBytes));
}

void log_grpc(gpr_log_func_args* entry) {
  const bool error = entry->severity == GPR_LOG_SEVERITY_ERROR;
  write_line(error ? spdlog::level::warn : spdlog::level::debug, "gRPC: ", entry->message);
}

// Short of a fatal error, protobuf speaks only of bad requests, which their senders hear about.
void log_protobuf(google::protobuf::LogLevel level, const char* /*file*/, int /*line*/,
                  const std::string& text) {
  const bool fatal = level == google::protobuf::LOGLEVEL_FATAL;
  write_line(fatal ? spdlog::level::err : spdlog::level::debug, "protobuf: ", text);
}

}  // namespace

void start_logging(const std::string& level) {
  spdlog::set_default_logger(spdlog::stderr_logger_mt("keyleafd"));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);
  spdlog::set_level(spdlog::level::from_str(level));
  gpr_set_log_function(log_grpc);
  google::protobuf::SetLogHandler(log_protobuf);
}

void log(Severity severity, std::string_view text) {
  switch (severity) {
    case Severity::kInfo: write_line(spdlog::level::info, "", text); break;
    case Severity::kWarning: write_line(spdlog::level::warn, "", text); break;
    case Severity::kError: write_line(spdlog::level::err, "", text); break;
  }
}

}  // namespace keyleaf::server
