package retina_test

import (
	"fmt"
	"log"

	"github.com/eigpu/eigpu/engine/retina"
)

// In dim light, the optimal code keeps most of an image that whitening loses.
func Example() {
	blur, err := retina.EyeBlur(30, 5)
	if err != nil {
		log.Fatal(err)
	}
	signal, err := retina.PowerLaw(121, 121, 2, blur)
	if err != nil {
		log.Fatal(err)
	}
	solution, err := signal.Solve(retina.Conditions{Cells: 121 * 121, SensorySNR: 0, NeuralSNR: 10})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("optimal %.1f%%, whitening %.1f%%\n", 100*solution.Optimal.Error, 100*solution.Whitening.Error)
	// Output: optimal 29.8%, whitening 82.0%
}
