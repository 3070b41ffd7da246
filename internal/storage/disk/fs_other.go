//go:build !linux

package disk

func accelerate(r rootFS) FS { return r }
