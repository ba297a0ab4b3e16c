package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
)

// A bounded is a flag that holds a number from lo to hi.
type bounded[T int | float64] struct {
	value  *T
	lo, hi T
}

// numberFlag adds a flag that refuses what is not a number from lo to hi. Its default is *value.
func numberFlag[T int | float64](cmd *cobra.Command, value *T, name string, lo, hi T, help string) {
	cmd.Flags().Var(bounded[T]{value, lo, hi}, name, help)
}

func (b bounded[T]) String() string { return fmt.Sprint(*b.value) }
func (b bounded[T]) Type() string   { return "number" }

func (b bounded[T]) Set(text string) error {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	kind := "number"
	if _, whole := any(b.lo).(int); whole {
		kind = "whole number"
	}
	if err != nil || !(v >= float64(b.lo) && v <= float64(b.hi)) || float64(T(v)) != v {
		return fmt.Errorf("it must be a %s from %v to %v", kind, b.lo, b.hi)
	}
	*b.value = T(v)
	return nil
}

// A choice is a flag that holds one of a few words.
type choice struct {
	value *string
	words []string
}

// choiceFlag adds a flag that takes one of the words. The first is its default.
func choiceFlag(cmd *cobra.Command, value *string, name, help string, words ...string) {
	*value = words[0]
	cmd.Flags().Var(choice{value, words}, name, help+": "+strings.Join(words, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

func (c choice) String() string { return *c.value }
func (c choice) Type() string   { return "word" }

func (c choice) Set(text string) error {
	if !slices.Contains(c.words, strings.ToLower(text)) {
		return fmt.Errorf("choose from: %s", strings.Join(c.words, ", "))
	}
	*c.value = strings.ToLower(text)
	return nil
}

// required marks flags that a command cannot do without.
func required(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		_ = cmd.MarkFlagRequired(name) // it fails only for a flag that does not exist
	}
}
