package hdf5

import (
	"errors"
	"fmt"
	"slices"

	"github.com/eigpu/eigpu/internal/format/array"
)

// Arrays presents the members of the root group under their paths, with no slash in front.
func (o *Object) Arrays() ([]*array.Array, error) { return o.members("", nil) }

func (o *Object) members(prefix string, above []uint64) ([]*array.Array, error) {
	links, err := o.Links()
	if err != nil {
		return nil, err
	}
	above = append(slices.Clip(above), o.Address)
	arrays := make([]*array.Array, len(links))
	for i, l := range links {
		a := &array.Array{Name: prefix + l.Name, Class: "link"}
		switch {
		case l.Target != "":
			a.Problem = fmt.Errorf("it is a link to %s; name its target instead", l.Target)
		case slices.Contains(above, l.Address):
			a.Problem = errors.New("it is a link to a group that contains it")
		default:
			if err := o.member(a, l.Address, above); err != nil {
				return nil, fmt.Errorf("%s: %w", a.Name, err)
			}
		}
		arrays[i] = a
	}
	return arrays, nil
}

func (o *Object) member(a *array.Array, address uint64, above []uint64) error {
	target, err := o.At(address)
	if err != nil {
		return err
	}
	if !target.IsDataset() {
		a.Class = "group"
		a.Items = func() ([]*array.Array, error) { return target.members(a.Name+"/", above) }
		return nil
	}
	d, err := target.Dataset()
	if err != nil {
		return err
	}
	d.Name = a.Name
	*a = d.Array
	return nil
}
