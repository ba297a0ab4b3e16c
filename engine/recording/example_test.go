package recording_test

import (
	"context"
	"fmt"
	"log"

	"github.com/eigpu/eigpu/engine/recording"
)

func ExampleMeasure() {
	// One unit fires alone in the first bin, the second is silent, and both fire in the third.
	r := recording.Recording{Units: 2, Trials: []recording.Trial{{
		Spikes: []recording.Spike{{Time: 0.03, Unit: 0}, {Time: 0.21, Unit: 0}, {Time: 0.27, Unit: 1}},
	}}}
	s, err := recording.Measure(context.Background(), r, recording.Binning{Width: 0.1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Mean, s.Bins, s.Silent)
	// Output: 0.5 2 1
}

func ExampleBootstrap() {
	// Each group has two subjects, and each subject a few trials.
	groups := []recording.Nested{
		{Members: []recording.Nested{{Values: []float64{0.91, 0.93}}, {Values: []float64{0.88, 0.90, 0.95}}}},
		{Members: []recording.Nested{{Values: []float64{0.71, 0.80}}, {Values: []float64{0.74, 0.78}}}},
	}
	var means [2][]float64
	for i, group := range groups {
		var err error
		if means[i], err = recording.Bootstrap(context.Background(), group, 1000, uint64(i)); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(recording.PValue(means[0], means[1]))
	// Output: 1e-06 true
}
