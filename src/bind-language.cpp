// Takes R's expressions apart.
#include <Rcpp.h>

#include <cstddef>
#include <vector>

namespace {

// The name of the function that `code` calls, or else an empty string.
SEXP function_name(SEXP code) {
  const bool named = TYPEOF(code) == LANGSXP && TYPEOF(CAR(code)) == SYMSXP;
  return named ? PRINTNAME(CAR(code)) : R_BlankString;
}

void append_operands(SEXP call, std::vector<SEXP>& parts) {
  for (SEXP rest = TYPEOF(CAR(call)) == SYMSXP ? CDR(call) : call; rest != R_NilValue;
       rest = CDR(rest)) {
    parts.push_back(CAR(rest));
    if (CAR(call) == R_DollarSymbol) break;
  }
}

}  // namespace

// A list: the `parts` of R's `code_parts()`, and their `depth`. It stops once past either limit.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_code_parts(const Rcpp::List& code, std::size_t most_parts, int most_depth) {
  std::vector<SEXP> parts(code.begin(), code.end());
  int depth = -1;
  for (std::size_t next = 0; next < parts.size() && depth <= most_depth; ++depth) {
    for (const std::size_t level_end = parts.size(); next < level_end; ++next) {
      if (TYPEOF(parts[next]) == LANGSXP && parts.size() <= most_parts) {
        append_operands(parts[next], parts);
      }
    }
  }
  Rcpp::List list(parts.size());
  const Rcpp::CharacterVector names(parts.size());
  R_xlen_t index = 0;
  for (SEXP part : parts) {
    SET_VECTOR_ELT(list, index, part);
    SET_STRING_ELT(names, index++, function_name(part));
  }
  list.names() = names;
  return Rcpp::List::create(Rcpp::Named("parts") = list, Rcpp::Named("depth") = depth);
}
