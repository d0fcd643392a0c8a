// Carries steps out over one connection, and checks the answers.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "keyleaf/client/client.h"
#include "ycsb/steps.h"

namespace keyleaf::ycsb {

using client::Result;

class Sender {
 public:
  Sender(client::Client client, std::string index, Records records)
      : client_(std::move(client)), index_(std::move(index)), records_(std::move(records)) {}
  Sender(const Sender&) = delete;
  Sender& operator=(const Sender&) = delete;
  ~Sender() = default;

  // Both return once all is answered. An update that follows a read waits for its answer.
  Result<> send_alone(const Step& step);
  Result<> send_together(std::span<const Step> steps);
  // Ends the pipeline that send_together() has opened, if it has.
  Result<> finish();

  std::uint64_t wrong_answers() const { return wrong_answers_; }

 private:
  client::Key owned_key(RecordNumber record);
  Result<> scan_alone(const Step& step);
  // Reads, updates and inserts.
  Result<> send_points();
  Result<> send_scans(std::span<const Step> steps);
  void check(const Step& step, const client::AnswerView& answer);
  void check(bool right) { wrong_answers_ += right ? 0 : 1; }

  client::Client client_;
  std::string index_;
  Records records_;
  std::optional<client::Pipeline> pipeline_;
  client::PipelineBatch batch_;
  std::vector<Step> points_;  // Those in the batch.
  std::uint64_t wrong_answers_ = 0;
};

}  // namespace keyleaf::ycsb
