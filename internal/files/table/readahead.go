package table

import "io"

// readAhead runs a decompressor on a goroutine of its own, since that takes about as long as parsing what comes out.
type readAhead struct {
	filled chan chunk
	empty  chan []byte
	quit   chan struct{}
	// present is the chunk being read, of which so many bytes are used.
	present chunk
	used    int
}

// chunk is some bytes, and the error that follows them.
type chunk struct {
	bytes []byte
	err   error
}

// newReadAhead takes a source that never blocks for long. Call stop before closing that.
func newReadAhead(source io.Reader) *readAhead {
	const chunks, chunkBytes = 4, 1 << 17
	r := &readAhead{filled: make(chan chunk, chunks), empty: make(chan []byte, chunks), quit: make(chan struct{})}
	for range chunks {
		r.empty <- nil
	}
	go func() {
		defer close(r.filled)
		for err := error(nil); err == nil; {
			select {
			case <-r.quit:
				return
			case buffer := <-r.empty:
				if buffer == nil {
					buffer = make([]byte, 0, chunkBytes)
				}
				for buffer = buffer[:0]; len(buffer) < chunkBytes && err == nil; {
					var n int
					n, err = source.Read(buffer[len(buffer):chunkBytes])
					buffer = buffer[:len(buffer)+n]
				}
				r.filled <- chunk{buffer, err}
			}
		}
	}()
	return r
}

func (r *readAhead) Read(p []byte) (int, error) {
	for r.used == len(r.present.bytes) {
		if r.present.err != nil {
			return 0, r.present.err
		}
		if r.present.bytes != nil {
			r.empty <- r.present.bytes
		}
		next, open := <-r.filled
		if r.present, r.used = next, 0; !open {
			r.present.err = io.ErrClosedPipe
		}
	}
	n := copy(p, r.present.bytes[r.used:])
	r.used += n
	return n, nil
}

// stop returns once the source is no longer in use.
func (r *readAhead) stop() {
	close(r.quit)
	for open := true; open; {
		_, open = <-r.filled
	}
}
