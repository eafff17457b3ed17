#include "av.h"
#include "_cgo_export.h"

enum { IO_BUFFER_SIZE = 32 * 1024 };

static int io_read(void *handle, uint8_t *buf, int size) {
	return tcRead((uintptr_t)handle, buf, size);
}

static int64_t io_seek(void *handle, int64_t offset, int whence) {
	return tcSeek((uintptr_t)handle, offset, whence);
}

static int io_refuse(AVFormatContext *format, AVIOContext **io, const char *url, int flags, AVDictionary **options) {
	return AVERROR(EPERM);
}

AVIOContext *tc_io_alloc(uintptr_t handle) {
	return avio_alloc_context(av_malloc(IO_BUFFER_SIZE), IO_BUFFER_SIZE, 0, (void *)handle, io_read, NULL, io_seek);
}

void tc_io_free(AVIOContext *io) {
	av_freep(&io->buffer);
	avio_context_free(&io);
}

// tc_open_input opens a container that can read io and nothing else.
int tc_open_input(AVFormatContext **format, AVIOContext *io, const char *demuxers) {
	*format = avformat_alloc_context();
	(*format)->pb = io;
	(*format)->io_open = io_refuse;
	(*format)->protocol_whitelist = av_strdup("none");
	(*format)->format_whitelist = av_strdup(demuxers);
	return avformat_open_input(format, "", NULL, NULL);
}

// tc_find_tracks completes the streams' parameters. The decoders of H.264 and
// H.265 know them before they make room for a picture, so where the container
// tells the rest, they are allowed no room and decode nothing.
int tc_find_tracks(AVFormatContext *format, bool indexed) {
	unsigned n = format->nb_streams;
	AVDictionary **options = indexed ? av_calloc(n, sizeof *options) : NULL;
	for (unsigned i = 0; options && i < n; i++) {
		enum AVCodecID codec = format->streams[i]->codecpar->codec_id;
		if (codec == AV_CODEC_ID_H264 || codec == AV_CODEC_ID_HEVC) {
			av_dict_set(&options[i], "max_pixels", "1", 0);
		}
	}
	int code = avformat_find_stream_info(format, options);
	for (unsigned i = 0; options && i < n; i++) {
		av_dict_free(&options[i]);
	}
	av_free(options);
	return code;
}

const int32_t *tc_display_matrix(const AVStream *stream) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 30, 100)
	const AVPacketSideData *side = av_packet_side_data_get(
		stream->codecpar->coded_side_data, stream->codecpar->nb_coded_side_data, AV_PKT_DATA_DISPLAYMATRIX);
	return side ? (const int32_t *)side->data : NULL;
#else
	return (const int32_t *)av_stream_get_side_data(stream, AV_PKT_DATA_DISPLAYMATRIX, NULL);
#endif
}

int tc_is_keyframe(const AVIndexEntry *entry) {
	return entry->flags & AVINDEX_KEYFRAME;
}

x264_t *tc_x264_open(x264_param_t *param) {
	return x264_encoder_open(param);
}
