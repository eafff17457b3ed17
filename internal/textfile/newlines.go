package textfile

import "golang.org/x/text/transform"

// newlines is a [transform.Transformer] that turns "\r\n" and "\r" into "\n".
type newlines struct {
	afterCR bool
}

func (n *newlines) Reset() { n.afterCR = false }

func (n *newlines) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for _, b := range src {
		if written == len(dst) {
			return written, read, transform.ErrShortDst
		}
		switch {
		case b == '\r':
			dst[written] = '\n'
			written++
		case b != '\n' || !n.afterCR:
			dst[written] = b
			written++
		}
		n.afterCR = b == '\r'
		read++
	}
	return written, read, nil
}
