package spiking_test

import (
	"context"
	"fmt"
	"log"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/spiking"
)

// Every backend fires the same spikes, so this prints the same everywhere.
func Example() {
	backend, err := cpu.New(cpu.Options{})
	if err != nil {
		log.Fatal(err)
	}
	trial, err := spiking.Default().Draw(1, 0)
	if err != nil {
		log.Fatal(err)
	}
	outcomes, err := backend.Simulate(context.Background(), []engine.Trial{trial})
	if err != nil {
		log.Fatal(err)
	}
	for y, m := range spiking.Measure(trial, outcomes[0]) {
		fmt.Printf("%c: %d spikes, RMSE %.2f\n", "EI"[y], outcomes[0].Activity[y].Spikes, m.RMSE)
	}
	// Output:
	// E: 3093 spikes, RMSE 3.16
	// I: 1220 spikes, RMSE 2.44
}
