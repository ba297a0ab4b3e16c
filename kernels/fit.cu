// How well each patch was coded, for dictionary learning. The sums Σ aaᵀ and Σ asᵀ are products.
#include "block.cuh"
#include "task.cuh"

struct PatchFit {
  float squaredError, l1, active;  // ‖s − aΦ‖², ‖a‖₁ and ‖a‖₀
};

struct Fit {
  const float *patches, *reconstructions, *rates;
  PatchFit *fits;
  int pixels, cells;
};

// Its blocks always have 128 threads, which fixes the order of the sums.
KERNEL(fit, Fit, 128, 1) {
  PatchFit sums = {};
  for (int i = threadIdx.x; i < task.pixels; i += blockDim.x) {
    long long at = (long long)block * task.pixels + i;
    float error = task.patches[at] - task.reconstructions[at];
    sums.squaredError = fmaf(error, error, sums.squaredError);
  }
  for (int i = threadIdx.x; i < task.cells; i += blockDim.x) {
    float rate = task.rates[(long long)block * task.cells + i];
    sums.l1 += fabsf(rate);
    sums.active += float(rate != 0);
  }
  sums = {sumBlock(sums.squaredError), sumBlock(sums.l1), sumBlock(sums.active)};
  if (threadIdx.x == 0) task.fits[block] = sums;
}
