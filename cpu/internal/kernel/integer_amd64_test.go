package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/eigpu/eigpu/cpu/internal/isa"
)

// integerSets returns the kernels that run here, with those of AVX-512 also as they are without VNNI.
func integerSets() map[string]*Integer {
	sets := map[string]*Integer{}
	for _, set := range isa.Available() {
		if k := For(set).Integer; k != nil {
			sets[string(set)] = k
		}
		if set == isa.AVX512 {
			sets["avx512 without VNNI"] = &integerAVX512
		}
	}
	return sets
}

func integers[T int8 | int16 | int32](random *rand.Rand, n, low, high int) []T {
	x := make([]T, n)
	for i := range x {
		x[i] = T(low + random.IntN(high-low+1))
	}
	return x
}

// randomList returns a list of some of n entries. It may be empty.
func randomList(random *rand.Rand, n int) Sparse {
	list := NewList(n)
	share := random.Float64()
	for i, value := range eighths(random, n) {
		if random.Float64() < share {
			list.Index, list.Value = append(list.Index, int32(i)), append(list.Value, value)
		}
	}
	return list
}

// flat returns the index and values of a list, and the Unit of zeros that must follow them.
func flat(list Sparse) (all []float32) {
	for _, i := range list.Index {
		all = append(all, float32(i))
	}
	return append(all, list.Value[:len(list.Value)+Unit]...)
}

func shrinkPlain(u, low, high float32) float32 { return u - max(low, min(u, high)) }

// An integerCheck runs a kernel on rows of n values, beside its plain form. All values are small enough for exact sums.
type integerCheck func(k *Integer, random *rand.Rand, n int) (got, want []float32)

var integerChecks = map[string]integerCheck{
	"RoundToShorts and RoundToBytes": func(k *Integer, random *rand.Rand, n int) (got, want []float32) {
		n -= Unit * random.IntN(4)
		x, shorts, bytes, rounded := eighths(random, n), make([]int16, n), make([]int8, n), make([]float32, n)
		k.RoundToShorts(shorts, x, 16001)
		k.RoundToBytes(bytes, rounded, x, 31, 64)
		for i, v := range x {
			small := float32(math.RoundToEven(float64(31 * v)))
			got = append(got, float32(shorts[i]), float32(bytes[i]), rounded[i])
			want = append(want, float32(math.RoundToEven(float64(16001*v))), small+64, small)
		}
		return got, want
	},
	"AddDots": func(k *Integer, random *rand.Rand, n int) (got, want []float32) {
		const count = 43
		rows, x, list := integers[int16](random, count*n, -300, 300), integers[int16](random, n, -9, 9), randomList(random, count)
		if len(list.Index) == 0 {
			list.Index, list.Value = append(list.Index, 7), append(list.Value, 1)
		}
		want = flat(list)
		for i, row := range list.Index {
			for j, v := range x {
				want[len(list.Index)+i] += float32(v) * float32(rows[int(row)*n+j]) / 2
			}
		}
		k.AddDots(&list, rows, x, 0.5)
		return flat(list), want
	},
	"MixRows": func(k *Integer, random *rand.Rand, n int) (got, want []float32) {
		const count = 43
		v, got := guarded(random, 2, n)
		rows, list := integers[int16](random, count*n, -300, 300), randomList(random, count)
		weights := append(integers[int16](random, len(list.Index), -99, 99), 0)
		want = slices.Clone(got)
		for j := range n {
			want[Unit+j] = 2*v[0][j] - v[1][j]
			for i, row := range list.Index {
				want[Unit+j] += float32(weights[i]) * float32(rows[int(row)*n+j]) / 4
			}
		}
		k.MixRows(v[0], v[1], list.Index, weights, rows, &[3]float32{2, -1, 0.25})
		return got, want
	},
	"MultiplyBytes": func(k *Integer, random *rand.Rand, n int) (got, want []float32) {
		height, columns := 1+random.IntN(ByteRows), k.PanelWidth*(1+random.IntN(3))
		left, panels := integers[int8](random, height*n, 0, 127), integers[int8](random, columns*n, -127, 127)
		starts, scales := integers[int32](random, columns, -1000, 1000), eighths(random, columns)
		rows, got := guarded(random, height, columns)
		want = slices.Clone(got)
		var out []*float32
		for i, row := range rows {
			out = append(out, &row[0])
			for j, sum := range starts {
				panel := panels[j/k.PanelWidth*k.PanelWidth*n:]
				for d, v := range left[i*n:][:n] {
					sum += int32(v) * int32(panel[(d/4*k.PanelWidth+j%k.PanelWidth)*4+d%4])
				}
				want[Unit+i*(columns+Unit)+j] = float32(sum) * scales[j]
			}
		}
		k.MultiplyBytes(out, left, panels, n, starts, scales)
		return got, want
	},
	"Project": func(k *Integer, random *rand.Rand, n int) (got, want []float32) {
		x, rows := eighths(random, n), Matrix{random.IntN(MaxTerms + 1), n, n + 3, eighths(random, MaxTerms*(n+3))}
		var dots [8]float32
		k.Project(&dots, x, &rows)
		want = []float32{generic.Dot(x, x)}
		for i := range rows.Rows {
			want = append(want, generic.Dot(x, rows.Row(i)))
		}
		return dots[:1+rows.Rows], want
	},
	"Screen": func(k *Integer, random *rand.Rand, n int) (got, want []float32) {
		n -= Unit * random.IntN(4)
		x, list, plain := eighths(random, n), NewList(n), NewList(n)
		b := Bound{
			Terms: Matrix{random.IntN(MaxTerms + 1), n, n + 3, eighths(random, MaxTerms*(n+3))}, Weights: [MaxTerms]float32(eighths(random, MaxTerms)),
			Slack: eighths(random, n), Gain: 0.5, SlackWeight: 0.25, Level: 4 * eighths(random, 1)[0], Signed: random.IntN(2) == 0,
		}
		x[random.IntN(n)] = float32(math.NaN())
		for j, v := range x {
			size := b.Gain * v
			for i := range b.Terms.Rows {
				size += b.Weights[i] * b.Terms.Row(i)[j]
			}
			if b.Signed {
				size = max(size, -size)
			}
			if !(size+b.SlackWeight*b.Slack[j] <= b.Level) {
				plain.Index, plain.Value = append(plain.Index, int32(j)), append(plain.Value, b.Gain*v)
			}
		}
		k.Screen(&list, x, &b)
		return flat(list), flat(plain)
	},
	"ListActive": func(k *Integer, random *rand.Rand, n int) (got, want []float32) {
		list, active, plain := randomList(random, n), NewList(n), NewList(n)
		for i, u := range list.Value {
			if a := shrinkPlain(u, -1, 0.5); a != 0 {
				plain.Index, plain.Value = append(plain.Index, list.Index[i]), append(plain.Value, a)
			}
		}
		k.ListActive(&active, &list, -1, 0.5)
		return flat(active), flat(plain)
	},
	"Shrink and ScatterAdd": func(k *Integer, random *rand.Rand, n int) (got, want []float32) {
		v, got := guarded(random, 2, n)
		list := randomList(random, n)
		v[1][random.IntN(n)] = float32(math.NaN())
		want = slices.Clone(got)
		for j, u := range v[1] {
			want[Unit+j] = shrinkPlain(u, -1, 0.5)
		}
		for i, j := range list.Index {
			want[Unit+j] += 3 * list.Value[i]
		}
		k.Shrink(v[0], v[1], -1, 0.5)
		k.ScatterAdd(v[0], &list, 3)
		return got, want
	},
}

func TestIntegerKernelsEqualPlainGo(t *testing.T) {
	for set, k := range integerSets() {
		for name, check := range integerChecks {
			t.Run(set+"/"+name, rapid.MakeCheck(func(t *rapid.T) {
				seed, n := rapid.Uint64().Draw(t, "seed"), Chunk*rapid.IntRange(1, 11).Draw(t, "chunks")
				got, want := check(k, rand.New(rand.NewPCG(seed, 0)), n)
				if !slices.EqualFunc(got, want, func(a, b float32) bool { return a == b || a != a && b != b }) {
					t.Fatalf("got  %v\nwant %v", got, want)
				}
			}))
		}
	}
}
