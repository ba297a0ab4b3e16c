package coding

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestDescribeKnownLaws(t *testing.T) {
	const n = 20000
	logNormal, uniform := []float32{0, -1, 1e-12}, []float32{0}
	for i := range n {
		p := (float64(i*7%n) + 0.5) / n
		logNormal = append(logNormal, float32(distuv.LogNormal{Mu: -3, Sigma: 0.5}.Quantile(p)))
		uniform = append(uniform, float32(p))
	}
	l, u := DescribeWeights(logNormal), DescribeWeights(uniform)
	qq := l.LogNormalQQ([]float64{-2, 1})
	for name, c := range map[string][2]float64{
		"count": {float64(l.Count), n}, "lower QQ": {qq[0], -2}, "upper QQ": {qq[1], 1},
		"mean": {u.Mean, 0.5}, "SD": {u.SD, math.Sqrt(1.0 / 12)}, "kurtosis": {u.Kurtosis, 1.8}, "quantile": {u.Quantiles(5)[1], 0.3},
	} {
		if !(math.Abs(c[0]-c[1]) < 1e-3) {
			t.Errorf("%s is %v, want %v", name, c[0], c[1])
		}
	}
	for _, weights := range [][]float32{nil, {0.1, 0.1, 0.1}} {
		if d := DescribeWeights(weights); !math.IsNaN(d.Kurtosis) || !math.IsNaN(d.LogNormalQQ([]float64{0})[0]) {
			t.Errorf("%v gives %+v", weights, d)
		}
	}
}

func TestSortedPositivesAgainstComparisons(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	infinity := float32(math.Inf(1))
	values := []float32{0, -1 / infinity, infinity, -infinity, float32(math.NaN()), math.SmallestNonzeroFloat32, 1, 1}
	for range 5001 {
		values = append(values, math.Float32frombits(random.Uint32()), 1+random.Float32()/1000)
	}
	want := slices.DeleteFunc(slices.Clone(values), func(v float32) bool { return !(v > 0) })
	slices.Sort(want)
	if !slices.Equal(sortedPositives(values), want) {
		t.Error("the values differ from those of slices.Sort")
	}
}
