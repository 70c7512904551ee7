// Chooses the prices that a run in doubles starts from: the caller's, those of an order along a
// line, those of a coarse problem, or BP's. Any prices lead to the same optimum, so each is only a
// proposal, and is dropped if it weakens the bound.
#pragma once

#include "auction/coarse.hpp"
#include "auction/scrutiny.hpp"

namespace bpmatch {

class Opening {
 public:
  Opening(Market<double>& market, const Request<double>& request, Scrutiny& scrutiny,
          Outcome<double>& outcome)
      : market_(market), request_(request), scrutiny_(scrutiny), outcome_(outcome) {}

  // Scans all the rows, at the best prices that can be had without doing so.
  void first_scan();

  // These two follow the matching of tight pairs, and leave tight pairs matched.
  bool wants_bp() const;
  void run_bp();

  // For when paths alone have failed. Like rows then mean that prices have far to go, which is not
  // known sooner: points that lie in pairs are just as alike. Returns whether it changed them.
  bool start_again();

  // The prices are a coarse problem's, and so are off by about the depth of the candidates.
  bool coarse() const { return coarse_; }

  // How much longer than usual paths alone deserve. Capped costs keep them short. Heavy tails, at
  // which BP's prices are refused, slow ε-scaling down but not paths.
  double patience() const { return capped_ ? 32 : uneven_ ? 3 : 1; }

  // A set is matched to itself, and may well need fewer scans than `start_again` takes.
  bool mirrored() const { return mirrored_; }

 private:
  bool scan_in_order();
  bool mutual(std::span<const Index> rows) const;
  bool take_coarse_prices();
  bool weaker_than_zeros() const;
  void scan_at(std::span<const double> prices);
  void match_afresh();

  Market<double>& market_;
  const Request<double>& request_;
  Scrutiny& scrutiny_;
  Outcome<double>& outcome_;
  bool cold_ = false, alike_ = false, capped_ = false, coarse_ = false, uneven_ = false;
  bool mirrored_ = false;
};

}  // namespace bpmatch
