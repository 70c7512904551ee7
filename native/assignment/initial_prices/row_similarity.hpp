// Estimates, from the candidates of about √n rows, whether the rows want the same columns. If they
// do, as with distances between points, the optimal prices have a broad trend that an auction is
// slow to build up. The routes choose the initial prices by this.
#pragma once

#include "assignment/auction/state.hpp"

namespace bpmatch {

struct RowSimilarity {
  // Most rows want the same few columns. This implies `similar`.
  bool crowded = false;
  // Some do, or rows that share one candidate share many, as neighbouring points do.
  bool similar = false;
  // Most pairs cost the same, and little more than the candidates, as with overlaps of boxes,
  // Gaussian kernels and softmax. This rules out the others.
  bool capped = false;
  // Most rows want the same few columns, but are no more alike than that, as with independent
  // scores times a popularity for each column. If those columns are on a far larger scale than the
  // rest, the costs only seem capped.
  bool dominant_columns = false;
};

// Evenly spaced rows, or none if the source is small, sparse or indexed.
std::vector<Index> rows_to_sample(AssignmentState<double>& state);

// Whether the columns near each row are wanted by about as many rows as anywhere else, as when a
// set of points is matched with itself or with a noisy copy. Then the optimal prices have no broad
// trend, however similar the rows. All rows must have been scanned.
bool is_locally_balanced(const AssignmentState<double>& state);

// The greatest power of two that divides the costs of these rows' candidates, or zero if they are
// all zero. It is only a guess at what divides the other costs.
double unit_of_costs(const AssignmentState<double>& state, std::span<const Index> rows);

// The rows must have been scanned at prices of zero.
RowSimilarity similarity_of(const AssignmentState<double>& state, std::span<const Index> rows);

}  // namespace bpmatch
