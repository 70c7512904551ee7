// Max-product belief propagation, written for costs to minimise:
//
//   m[t](u→v) = c(u,v) − min over x≠v of m[t−1](x→u),   m[0] = 0,
//
// and v believes in the u of lowest m[t](u→v), ties going to the lowest index. A node that may stay
// unmatched (one of the longer side, or any with a threshold) also hears a constant 0.
//
// Invariant: each node holds its two lowest incoming messages and the sender of the lowest, which
// fix all that it sends next. So the state is O(rows + cols) a thread, and an iteration is one pass
// over the costs. Each message is one subtraction and minima do not round, so the bits depend on
// neither the threads nor the instruction set.
#pragma once

#include <optional>
#include <vector>

#include "costs/dense.hpp"
#include "runtime/team.hpp"
#include "runtime/watch.hpp"
#include "simd/messages.hpp"

namespace bpmatch {

// Each node's favourite partner. It is kNone if the node has no neighbour, if all its neighbours
// are forced elsewhere or if, with a threshold, it would rather stay unmatched.
struct Beliefs {
  std::vector<Index> of_rows, of_cols;
};

struct Mail {
  std::vector<simd::Inbox> of_rows, of_cols;
};

class Messages {
 public:
  // The source must outlive this. With a threshold, the costs are c − threshold.
  explicit Messages(const Source<double>& source, std::optional<double> threshold = {});

  // Runs the next iteration. If it throws (InvalidCost, or from `watch`), nothing has changed.
  void step(Team& team, Watch& watch);

  // The same in three parts, for costs that lie elsewhere in blocks: what the nodes take off their
  // costs, what the nodes of one block then receive, and the end of the iteration.
  Mail outgoing() const;
  static Mail relay(const Source<double>& block, Mail outgoing, Watch& watch);
  void deliver(Mail received);

  const Source<double>& source() const { return source_; }
  Offset iterations() const { return iterations_; }
  Beliefs beliefs() const;

  // For each column, minus the mean of its two lowest incoming messages: finite, and not negative
  // if the column may stay unmatched. The rows like columns of low cost + price.
  std::vector<double> prices() const;

  // The same for each row, which are the prices of the transposed problem.
  std::vector<double> row_prices() const;

 private:
  using Inbox = simd::Inbox;

  // What one task gathers for the columns, from rows that it visits in rising order.
  struct Stripe {
    std::vector<double> best, second, sender;
    std::vector<Index> work;
    Scratch<double> scratch[simd::kMessageRows];
  };

  template <class T>
  struct Stored : Row<T> {
    bool negate;

    double operator[](Index k) const { return negate ? -this->costs[k] : this->costs[k]; }
  };

  void prepare(int stripes);
  void visit(Index first, Index count, Stripe& stripe);
  template <class T>
  void visit_in_place(Index first, Index count, Stripe& stripe);
  template <class T>
  void visit_rows(Index first, Index count, const Stored<T>* rows, Stripe& stripe);
  template <class T>
  void mend_favourites(Index i, const Stored<T>& costs, Index end, const Inbox& from, Inbox& inbox,
                       Stripe& stripe) const;
  template <class T>
  Inbox visit_entries(Index i, Stored<T> row, Index begin, Inbox from, Inbox inbox,
                      Stripe& stripe) const;
  void gather(int stripes);
  Inbox levels(const Inbox& inbox, bool optional) const;

  const Source<double>& source_;
  const DenseView* const view_;  // null unless the kernel can read the rows in place
  const std::optional<double> threshold_;
  bool rows_optional_, cols_optional_;
  Offset iterations_ = 0;
  std::vector<Inbox> rows_, cols_;

  // Working space of step().
  std::vector<Inbox> next_rows_, col_levels_;
  std::vector<double> usual_col_levels_;
  std::vector<Index> first_believer_, next_believer_;  // each row's list of columns
  std::vector<Stripe> stripes_;
};

}  // namespace bpmatch
