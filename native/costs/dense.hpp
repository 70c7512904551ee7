// A strided matrix of any element type, read in place. Where rows turn out to be scanned again and
// again, it keeps a digest of them; where they are also scattered in memory, a copy. Both have
// limits.
#pragma once

#include <atomic>
#include <memory>

#include "costs/digest.hpp"
#include "costs/shortlist.hpp"

namespace bpmatch {

struct DenseView {
  const void* data;
  Dtype dtype;
  Index rows, cols;
  Offset row_step, col_step;  // in elements
  bool negate;

  DenseView transposed() const { return {data, dtype, cols, rows, col_step, row_step, negate}; }
};

class DenseSource final : public Source<double> {
 public:
  explicit DenseSource(const DenseView& view)
      : Source(view.rows, view.cols), given_(view), view_(view) {}

  Row<double> row(Index i, Scratch<double>& scratch) const override;
  void gather(Index i, std::span<const Index> which, Scratch<double>& scratch,
              double* out) const override;
  void scan(std::span<const Index> which, const double* prices, Scratch<double>& scratch,
            Shortlist<double>* out) const override;
  void reprice(const double* prices) override;
  bool expect_scans(Index count, const double* prices, bool repeat) override;
  void expect_rescans(const double* prices) override;
  StoredIntegers integers(Index i) const override;

  const DenseView& view() const { return given_; }

 private:
  void scan_neighbours(Index first, Index count, const double* prices, Scratch<double>& scratch,
                       Shortlist<double>* out) const;
  void scan_entries(Index i, const Row<double>& entries, const double* prices,
                    Scratch<double>& scratch, Shortlist<double>& out) const;
  void scan_whole(Index i, Index next, const double* prices, Scratch<double>& scratch,
                  Shortlist<double>& out) const;
  void scan_digested(std::span<const Index> which, const double* prices, Scratch<double>& scratch,
                     Shortlist<double>* out) const;
  bool look_up(Index i, const Index* picks, Index count, double bound, const double* prices,
               Scratch<double>& scratch, Shortlist<double>& out) const;
  void renew_digest(const double* prices);
  const char* entry(Index i, Index col) const;

  const DenseView given_;
  DenseView view_;  // the given matrix, or the copy
  LargeArray<double> copy_;
  mutable std::atomic<Offset> strided_reads_{0};
  std::unique_ptr<Digest> digest_;
  bool rescans_expected_ = false;
  mutable std::vector<char> read_before_;  // by row, since there was a digest
  Offset scans_ = 0, next_review_ = rows + rows / 4, reviewed_ = 0, pause_ = 0;
  mutable std::atomic<Offset> digest_failures_{0};  // since the last review
};

}  // namespace bpmatch
