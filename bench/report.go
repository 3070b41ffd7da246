package main

import (
	"fmt"
	"time"
)

// unit is how a sample is shown, and compared.
type unit struct {
	value  func(sample) float64
	format string
	tail   bool // whether its p99 is worth a word
}

func perSecond() unit { return unit{func(s sample) float64 { return s.rate }, "%.0f/s", true} }

func throughput(bytes int64) unit {
	return unit{func(s sample) float64 { return s.rate * float64(bytes) / 1e6 }, "%.0f MB/s", false}
}

func latency() unit {
	return unit{func(s sample) float64 { return milliseconds(s.p50) }, "%.2f ms", true}
}

func worstWait() unit {
	return unit{func(s sample) float64 { return milliseconds(s.worst) }, "%.0f ms", false}
}

// cost is time for each piece of work, so that a ratio over 1 is a slowing down.
func cost() unit { return unit{func(s sample) float64 { return 1e6 / s.rate }, "%.1f µs", false} }

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func (u unit) show(s sample) string {
	text := fmt.Sprintf(u.format, u.value(s))
	if u.tail {
		text += fmt.Sprintf(", p99 %.2f ms", milliseconds(s.p99))
	}
	return text
}

func (b *bench) printRow(work, measured, beside, ratio string) {
	_, _ = fmt.Fprintf(b.out, "| %-44s | %-26s | %-36s | %6s |\n", work, measured, beside, ratio)
}

func (b *bench) printHeading() {
	b.printRow("Work", "Cubby", "Beside", "Ratio")
	b.printRow("---", "---", "---", "---:")
}

// compare races the first contestant against each of the others.
func (b *bench) compare(work string, u unit, contestants ...contestant) error {
	medians, err := b.race(contestants...)
	if err != nil {
		return fmt.Errorf("%s: %w", work, err)
	}
	for i, other := range medians[1:] {
		b.printRow(work, u.show(medians[0]), contestants[i+1].name+": "+u.show(other), fmt.Sprintf("%.2f×", u.value(medians[0])/u.value(other)))
	}
	return nil
}
