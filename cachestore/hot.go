package cachestore

import (
	"container/list"
	"sync"

	"github.com/transcache/transcache/media"
)

// hotBlocks keeps the most recently used blocks in memory, where all their
// viewers share them.
type hotBlocks struct {
	mu     sync.Mutex
	free   int64
	order  list.List // of hotBlock, the most recent first
	blocks map[hotKey]*list.Element
}

type hotKey struct {
	shelf *Shelf
	entry Entry
}

type hotBlock struct {
	key   hotKey
	block *media.Block
}

func newHotBlocks(capacity int64) *hotBlocks {
	return &hotBlocks{free: capacity, blocks: map[hotKey]*list.Element{}}
}

func (h *hotBlocks) get(k hotKey) *media.Block {
	h.mu.Lock()
	defer h.mu.Unlock()
	e := h.blocks[k]
	if e == nil {
		return nil
	}
	h.order.MoveToFront(e)
	return e.Value.(hotBlock).block
}

func (h *hotBlocks) add(k hotKey, b *media.Block) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.drop(k)
	h.blocks[k] = h.order.PushFront(hotBlock{k, b})
	for h.free -= weight(b); h.free < 0; {
		h.drop(h.order.Back().Value.(hotBlock).key)
	}
}

func (h *hotBlocks) remove(k hotKey) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.drop(k)
}

func (h *hotBlocks) drop(k hotKey) {
	if e := h.blocks[k]; e != nil {
		h.order.Remove(e)
		delete(h.blocks, k)
		h.free += weight(e.Value.(hotBlock).block)
	}
}

// weight is about the memory that a whole block takes.
func weight(b *media.Block) int64 {
	const perBlock, perFrame = 400, 64
	return b.Bytes() + perBlock + perFrame*int64(len(b.Frames(media.Video))+len(b.Frames(media.Audio)))
}
