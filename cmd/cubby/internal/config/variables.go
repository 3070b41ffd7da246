package config

import (
	"fmt"
	"slices"
	"strings"
)

// unknownVariables warns of the CUBBY_* variables that nothing reads. It never
// repeats a value, which may be a key.
func unknownVariables(environ []string, settings []setting) (warnings []string) {
	known := []string{"CUBBY_CONFIG", "CUBBY_URL", "CUBBY_TENANT", "CUBBY_USER"} // the last three are the client's
	for _, s := range settings {
		known = append(known, s.variable())
	}
	for _, pair := range environ {
		name, value, _ := strings.Cut(pair, "=")
		upper := strings.ToUpper(name)
		if !strings.HasPrefix(upper, "CUBBY_") || slices.Contains(known, name) || fromKubernetes(name, value) {
			continue
		}
		nearest := slices.MinFunc(known, func(a, b string) int { return distance(upper, a) - distance(upper, b) })
		warnings = append(warnings, fmt.Sprintf("the variable %q is no setting, and is ignored; the nearest is %s", name, nearest))
	}
	return warnings
}

// fromKubernetes knows the variables that a pod gets for each service whose name
// starts with cubby.
func fromKubernetes(name, value string) bool {
	return strings.HasPrefix(name, "CUBBY_PORT") || strings.Contains(name, "_SERVICE_") || strings.Contains(name, "_PORT_") ||
		strings.HasSuffix(name, "_PORT") && strings.Contains(value, "://")
}

// distance counts the bytes to add and remove to make a into b.
func distance(a, b string) int {
	shared := make([]int, len(b)+1) // the longest subsequence in common with each start of b
	for i := range len(a) {
		before := slices.Clone(shared)
		for j := range len(b) {
			if shared[j+1] = max(shared[j], before[j+1]); a[i] == b[j] {
				shared[j+1] = before[j] + 1
			}
		}
	}
	return len(a) + len(b) - 2*shared[len(b)]
}
