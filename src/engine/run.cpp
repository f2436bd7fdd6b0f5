#include "engine/run.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <utility>

#include "engine/threads.h"
#include "program/kernels.h"

namespace basketmc {
namespace {

// Between batches the calling thread merges, reports progress and notices interrupts. The clock
// sets only the size of a batch, never a result.
constexpr double kBatchSeconds = 0.05;
constexpr std::size_t kMostMomentsPerBatch = 1 << 17;

// Roughly the instructions that pay for waking a thread, or for one visit to the shared counter.
constexpr double kCostOfThread = 20000;
constexpr double kCostOfClaim = 200;

// In units of a simple instruction on one block.
double cost_of_block(const Program& program) {
  double cost = 1;
  for (const Instruction& instruction : program.instructions) {
    cost += instruction.op == Op::kNormal ? 16 : 2;
    if (instruction.op == Op::kTransform) {
      cost += static_cast<double>(program.tables->matrices[instruction.detail].entries.size()) / 2;
    }
  }
  return cost;
}

class Runner {
 public:
  Runner(const Compiled& compiled, const Sampler& sampler, const Workload& workload,
         const RunSettings& settings, std::vector<Moments> earlier)
      : compiled_(compiled),
        sampler_(sampler),
        workload_(workload),
        settings_(settings),
        kernels_(kernels_for(settings.level)),
        outputs_(compiled.program.outputs.size()),
        block_size_(sampler.samples_per_block()),
        totals_(std::move(earlier)) {
    totals_.resize(outputs_ * workload.size());
    for (const Segment& segment : workload) {
      blocks_before_.push_back(blocks_before_.back() + (segment.count - 1) / block_size_ + 1);
      samples_before_.push_back(samples_before_.back() + segment.count);
    }
  }

  std::vector<Moments> run() {
    const std::uint64_t blocks = blocks_before_.back();
    const double cost = cost_of_block(compiled_.program);
    const double work = cost * static_cast<double>(samples_before_.back()) / block_size_;
    const double worthwhile = std::min(static_cast<double>(blocks), work / kCostOfThread);
    const auto threads = static_cast<int>(std::clamp<double>(worthwhile, 1, settings_.threads));
    memory_.resize(threads);
    for (std::vector<Row>& rows : memory_) rows.resize(compiled_.program.rows);
    claim_ = static_cast<std::uint64_t>(std::max(1.0, kCostOfClaim / cost));

    const double most = static_cast<double>(kMostMomentsPerBatch) / static_cast<double>(outputs_);
    double batch = 50 * kCostOfThread * threads / cost;
    for (std::uint64_t done = 0; done < blocks;) {
      const auto each = static_cast<std::uint64_t>(std::max(1.0, std::min(batch, most) / threads));
      const std::uint64_t size = std::min(each * threads, blocks - done);
      const auto start = std::chrono::steady_clock::now();
      run_batch(done, size, threads);
      const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
      batch = static_cast<double>(size) * std::min(4.0, kBatchSeconds / took.count());
      done += size;
      settings_.progress(static_cast<double>(done) / static_cast<double>(blocks));
    }
    return totals_;
  }

 private:
  void run_batch(std::uint64_t first, std::uint64_t size, int threads) {
    moments_.resize(size * outputs_);
    failures_.resize(size);
    std::atomic<std::uint64_t> next{0};
    on_threads(threads, [&](int thread) {
      for (std::uint64_t from = 0; (from = next.fetch_add(claim_)) < size;) {
        for (std::uint64_t i = from; i < std::min(from + claim_, size); ++i) {
          failures_[i] = run_block(first + i, memory_[thread].data(), &moments_[i * outputs_]);
        }
      }
    });
    for (std::uint64_t i = 0; i < size; ++i) {
      if (failures_[i] != kNone) throw NotFinite(compiled_.sites[failures_[i]]);
      Moments* totals = &totals_[segment_of(first + i) * outputs_];
      for (std::size_t k = 0; k < outputs_; ++k) totals[k].merge(moments_[i * outputs_ + k]);
    }
  }

  std::size_t segment_of(std::uint64_t block) const {
    const auto after = std::upper_bound(blocks_before_.begin(), blocks_before_.end(), block);
    return after - blocks_before_.begin() - 1;
  }

  int run_block(std::uint64_t index, Row* memory, Moments* moments) const {
    const std::size_t which = segment_of(index);
    const Segment& segment = workload_[which];
    const std::uint64_t offset = (index - blocks_before_[which]) * block_size_;
    const Block block{segment.stream, segment.first + offset,
                      static_cast<int>(std::min(block_size_, segment.count - offset))};
    const int failure = kernels_.execute(compiled_.program, sampler_, block, memory);
    for (std::size_t k = 0; failure == kNone && k < outputs_; ++k) {
      const Row& row = memory[compiled_.program.outputs[k]];
      moments[k] = kernels_.summarise(row, sampler_, block);
      if (settings_.paths != nullptr) {
        keep(row, block, k * samples_before_.back() + samples_before_[which] + offset);
      }
    }
    return failure;
  }

  void keep(const Row& row, const Block& block, std::uint64_t first_sample) const {
    double* out = settings_.paths + first_sample * (sampler_.antithetic ? 2 : 1);
    for (int i = 0; i < block.samples; ++i) {
      *out++ = row.paths[i];
      if (sampler_.antithetic) *out++ = row.paths[block.drawn() + i];
    }
  }

  const Compiled& compiled_;
  const Sampler& sampler_;
  const Workload& workload_;
  const RunSettings& settings_;
  const Kernels& kernels_;
  std::size_t outputs_;
  std::uint64_t block_size_;
  std::vector<std::uint64_t> blocks_before_ = {0};  // each segment, then the total
  std::vector<std::uint64_t> samples_before_ = {0};
  std::uint64_t claim_ = 1;
  std::vector<Moments> totals_;
  std::vector<std::vector<Row>> memory_;  // for each thread
  std::vector<Moments> moments_;          // for each block of the batch
  std::vector<int> failures_;
};

}  // namespace

std::vector<Moments> run(const Compiled& compiled, const Sampler& sampler, const Workload& workload,
                         const RunSettings& settings, std::vector<Moments> earlier) {
  return Runner(compiled, sampler, workload, settings, std::move(earlier)).run();
}

}  // namespace basketmc
