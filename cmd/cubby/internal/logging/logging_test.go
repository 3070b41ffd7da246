package logging_test

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/cmd/cubby/internal/logging"
)

func TestUsersTextCannotActOnATerminalOrForgeALine(t *testing.T) {
	const text = "회의\n\x1b[2J\u009b\u202e\x7f"
	for _, format := range []string{"auto", "console"} {
		var out strings.Builder
		log, flush := logging.New(&out, format, zerolog.InfoLevel)
		log.Warn().Str("name", text).Msg(text)
		flush()
		line := strings.TrimSuffix(out.String(), "\n")
		if !strings.Contains(line, "회의") || strings.ContainsFunc(line, func(r rune) bool { return !unicode.IsGraphic(r) }) {
			t.Errorf("%s: %q", format, line)
		}
		var parsed struct{ Name string }
		if isJSON := json.Unmarshal([]byte(line), &parsed) == nil && parsed.Name == text; isJSON != (format == "auto") {
			t.Errorf("%s is in the wrong format: %q", format, line)
		}
	}
}
