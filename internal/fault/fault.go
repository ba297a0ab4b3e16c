// Package fault tells the user's mistakes from failures of a run.
package fault

import (
	"errors"
	"fmt"
)

// ErrInput matches, under errors.Is, every error made by Inputf.
var ErrInput = errors.New("bad input")

type inputError struct{ error }

func (e inputError) Is(target error) bool { return target == ErrInput }
func (e inputError) Unwrap() error        { return e.error }

// Inputf is fmt.Errorf for a bad command, config or input, which ends the program with exit code 2.
// The message should name the place, the cause and the cure.
func Inputf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}
