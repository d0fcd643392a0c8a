#include "server/program/logging.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <memory>
#include <utility>

#include "keyleaf/limits.h"
#include "server/printable.h"

namespace keyleaf::server {
namespace {

constexpr const char* kTextLine = "%Y-%m-%dT%H:%M:%S.%eZ %l %*";
constexpr const char* kJsonLine = R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":"%*"})";

// Writes an entry's message, whatever its bytes and whoever logged it, as one line of text.
class SafeMessage final : public spdlog::custom_flag_formatter {
 public:
  explicit SafeMessage(LogFormat format) : format_(format) {}

  void format(const spdlog::details::log_msg& entry, const std::tm& /*time*/,
              spdlog::memory_buf_t& out) override {
    const std::string_view message(entry.payload.data(), entry.payload.size());
    for (const char c : printable(message, limits::kMaxLogLineBytes)) {
      // Of what is printable, these are all that a JSON string cannot hold.
      if (format_ == LogFormat::kJson && (c == '"' || c == '\\')) out.push_back('\\');
      out.push_back(c);
    }
  }

  std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<SafeMessage>(format_);
  }

 private:
  LogFormat format_;
};

void write_line(spdlog::level::level_enum level, std::string_view source, std::string_view text) {
  spdlog::log(level, "{}{}", source, text);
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

void start_logging(const std::string& level, LogFormat format) {
  spdlog::set_default_logger(spdlog::stderr_logger_mt("keyleafd"));
  auto formatter = std::make_unique<spdlog::pattern_formatter>(spdlog::pattern_time_type::utc);
  formatter->add_flag<SafeMessage>('*', format)
      .set_pattern(format == LogFormat::kJson ? kJsonLine : kTextLine);
  spdlog::set_formatter(std::move(formatter));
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
