package cli

import "testing"

func TestANameThatDoesNotFitKeepsItsExtension(t *testing.T) {
	for _, c := range []struct {
		name    string
		columns int
		want    string
	}{
		{"minutes.txt", 16, "██░  minutes.txt"},
		{"minutes.txt", 15, "██░  minu…s.txt"},
		{"회의록회의록.txt", 15, "██░  회의….txt"},
		{"minutes.txt", 8, "██░  …xt"},
		{"minutes.txt", 3, "██░  "},
	} {
		if got := named("██░", c.name, c.columns); got != c.want {
			t.Errorf("in %d columns: got %q, want %q", c.columns, got, c.want)
		}
	}
}
