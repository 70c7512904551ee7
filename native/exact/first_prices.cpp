#include "exact/first_prices.hpp"

#include <cstdlib>

namespace bpmatch {

double tune_(const char* name, double fallback) {  // TUNE
  const char* text = std::getenv(name);
  return text ? std::atof(text) : fallback;
}

bool set_first_prices(Market<double>&, int, Outcome<double>&) { return false; }

}  // namespace bpmatch
