package coding

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// A Distribution describes the weights of the synapses that exist: the positive entries of a matrix. A statistic is
// NaN if the weights are too few, or too alike, to define it.
type Distribution struct {
	Count    int
	Mean, SD float64
	Kurtosis float64 // the fourth standardised moment, which is 3 for a normal law
	sorted   []float32
}

// roundingShare is the share of the largest weight below which a weight is only the rounding error of a zero.
const roundingShare = 1e-6

// DescribeWeights returns the distribution of the positive values among weights. Those below a millionth of the
// largest count as zero.
func DescribeWeights(weights []float32) Distribution {
	positive := sortedPositives(weights)
	if len(positive) > 0 {
		first, _ := slices.BinarySearch(positive, roundingShare*positive[len(positive)-1])
		positive = positive[first:]
	}
	d := Distribution{Count: len(positive), sorted: positive}
	values := dense.Convert[float64](positive)
	d.Mean, d.SD = stat.PopMeanStdDev(values, nil)
	var fourth float64
	for _, w := range values {
		z := (w - d.Mean) / d.SD
		fourth += z * z * z * z
	}
	d.Kurtosis = fourth / float64(d.Count)
	if d.isConstant() {
		d.SD, d.Kurtosis = 0, math.NaN()
	}
	return d
}

// isConstant reports whether all weights are equal. They then have no spread, whatever rounding suggests.
func (d Distribution) isConstant() bool { return d.Count > 0 && d.sorted[0] == d.sorted[d.Count-1] }

// sortedPositives returns the values above zero in rising order. That is also the order of their bits, so a radix
// sort serves, which takes a tenth of the time of comparisons.
func sortedPositives(values []float32) []float32 {
	const digitBits, digits = 11, 3
	const mask = 1<<digitBits - 1
	from := make([]float32, len(values))
	n := 0
	for _, v := range values {
		from[n] = v
		if math.Float32bits(v)-1 < math.Float32bits(float32(math.Inf(1))) { // v > 0, without a branch to mispredict
			n++
		}
	}
	from = from[:n]
	to := make([]float32, n)
	for shift := 0; shift < digits*digitBits; shift += digitBits {
		var next [1 << digitBits]int // the place of the next value with each digit
		for _, v := range from {
			next[math.Float32bits(v)>>shift&mask]++
		}
		place := 0
		for digit, count := range next {
			next[digit] = place
			place += count
		}
		for _, v := range from {
			digit := math.Float32bits(v) >> shift & mask
			to[next[digit]] = v
			next[digit]++
		}
		from, to = to, from
	}
	return from
}

// Quantiles returns n rising weights, each from the middle of an equal share of them: a small sample of the same law.
func (d Distribution) Quantiles(n int) []float64 {
	quantiles := make([]float64, max(n, 0))
	for i := range quantiles {
		quantiles[i] = d.quantile((float64(i) + 0.5) / float64(n))
	}
	return quantiles
}

// quantile returns the weight below which the share p of them lie.
func (d Distribution) quantile(p float64) float64 {
	if len(d.sorted) == 0 || !(p >= 0 && p <= 1) {
		return math.NaN()
	}
	return float64(d.sorted[min(len(d.sorted)-1, int(p*float64(len(d.sorted))))])
}

// LogNormalQQ returns the standardised logarithm of the weight at each quantile where a standard normal variable
// is one of zs. It equals zs if the weights are log-normal.
func (d Distribution) LogNormalQQ(zs []float64) []float64 {
	logs := make([]float64, d.Count)
	for i, w := range d.sorted {
		logs[i] = math.Log(float64(w))
	}
	mean, sd := stat.PopMeanStdDev(logs, nil)
	qq := make([]float64, len(zs))
	for i, z := range zs {
		qq[i] = OrNaN((math.Log(d.quantile(distuv.UnitNormal.CDF(z)))-mean)/sd, sd > 0 && !d.isConstant())
	}
	return qq
}
