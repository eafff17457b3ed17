#include "av.h"

// A sample of the second field is kept where it lies between its neighbours in
// the first, as in a still picture. Where it does not, something has moved, and
// the nearer neighbour takes its place.
#define MEDIAN_ROW(name, type) \
	__attribute__((optimize("tree-vectorize"))) \
	static void name(type *restrict row, const type *above, const type *below, int n) { \
		for (int x = 0; x < n; x++) { \
			type low = FFMIN(above[x], below[x]), high = FFMAX(above[x], below[x]); \
			row[x] = FFMIN(FFMAX(row[x], low), high); \
		} \
	}

MEDIAN_ROW(median_row_8, uint8_t)
MEDIAN_ROW(median_row_16, uint16_t)

// tc_deinterlace takes the combing out of a frame that its decoder marks as
// interlaced, in a copy if the decoder still predicts from it.
int tc_deinterlace(AVFrame *f) {
#ifdef AV_FRAME_FLAG_INTERLACED
	int interlaced = f->flags & AV_FRAME_FLAG_INTERLACED, top_first = f->flags & AV_FRAME_FLAG_TOP_FIELD_FIRST;
#else
	int interlaced = f->interlaced_frame, top_first = f->top_field_first;
#endif
	const AVPixFmtDescriptor *format = av_pix_fmt_desc_get(f->format);
	if (!interlaced || format->flags & (AV_PIX_FMT_FLAG_PAL | AV_PIX_FMT_FLAG_BITSTREAM | AV_PIX_FMT_FLAG_BE))
		return 0;
	int err = av_frame_make_writable(f);
	for (int p = 0; err >= 0 && p < av_pix_fmt_count_planes(f->format); p++) {
		int bytes = av_image_get_linesize(f->format, f->width, p), stride = f->linesize[p];
		int rows = p == 1 || p == 2 ? AV_CEIL_RSHIFT(f->height, format->log2_chroma_h) : f->height;
		for (int y = top_first ? 1 : 0; y < rows && rows > 1; y += 2) {
			uint8_t *row = f->data[p] + y * stride;
			uint8_t *above = y > 0 ? row - stride : row + stride, *below = y + 1 < rows ? row + stride : above;
			if (format->comp[0].depth > 8)
				median_row_16((uint16_t *)row, (uint16_t *)above, (uint16_t *)below, bytes / 2);
			else
				median_row_8(row, above, below, bytes);
		}
	}
	return err;
}
