package cli

import (
	"cmp"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progressDelay keeps quick work free of flicker.
const progressDelay = 400 * time.Millisecond

// Progress shows long work on a terminal, and nothing anywhere else. It is safe for concurrent use.
type Progress struct {
	mutex       sync.Mutex
	out         io.Writer
	label       string
	done, total int64
	bar         *progressbar.ProgressBar
	stop        chan struct{}
}

// NewProgress returns an idle display. Close it when the command ends.
func NewProgress(w io.Writer) *Progress {
	p := &Progress{out: w, stop: make(chan struct{})}
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		go p.run()
	}
	return p
}

// Show reports the work in hand. A total of 0 means that its length is unknown.
func (p *Progress) Show(label string, done, total int64) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if label != p.label || total != p.total || done < p.done {
		p.erase()
	}
	p.label, p.done, p.total = label, done, total
}

// Hide clears the display, so that something else can be printed.
func (p *Progress) Hide() { p.Show("", 0, 0) }

// Close ends the display.
func (p *Progress) Close() {
	p.Hide()
	close(p.stop)
}

func (p *Progress) erase() {
	if p.bar != nil {
		_ = p.bar.Clear() // A broken terminal is no reason to fail the work.
		p.bar = nil
	}
}

func (p *Progress) run() {
	for wait := progressDelay; ; wait = progressDelay / 4 {
		select {
		case <-p.stop:
			return
		case <-time.After(wait):
			p.draw()
		}
	}
}

func (p *Progress) draw() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.label == "" {
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions64(cmp.Or(p.total, -1), progressbar.OptionSetWriter(p.out), progressbar.OptionSetDescription(p.label),
			progressbar.OptionSetWidth(20), progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetPredictTime(false),
			progressbar.OptionClearOnFinish())
	}
	_ = p.bar.Set64(p.done)
	if 100*p.done < p.total || p.total == 0 { // Set64 draws only when the percentage changes, and so never a spinner.
		_ = p.bar.RenderBlank()
	}
}
