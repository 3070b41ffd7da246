package main

import (
	"runtime/debug"
	"testing"
)

func TestTheVersionComesFromTheBuildUnlessTheLinkerGaveOne(t *testing.T) {
	installed := &debug.BuildInfo{Main: debug.Module{Version: "v1.2.0"}}
	checkout := &debug.BuildInfo{
		Main:     debug.Module{Version: "(devel)"},
		Settings: []debug.BuildSetting{{Key: "vcs.revision", Value: "0123456789abcdef"}},
	}
	for want, got := range map[string]string{
		"v2.0.0":             versionOf("v2.0.0", installed),
		"v1.2.0":             versionOf("", installed),
		"devel-0123456789ab": versionOf("", checkout),
		"devel":              versionOf("", nil),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
