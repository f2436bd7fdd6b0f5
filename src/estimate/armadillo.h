// Armadillo, set up to use R's LAPACK. Code that includes this runs on the main thread only.
#pragma once

#include <RcppArmadillo.h>
