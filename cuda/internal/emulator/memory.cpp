#include "memory.h"

#include <stdlib.h>
#include <string.h>

Buffer *Buffer::all[maxBuffers];

Buffer::Buffer(size_t bytes, Space space, int device, bool isUsed) : bytes(bytes), space(space), device(device) {
  // Numbers are taken in turn, so that a stale address stays invalid for long.
  static size_t number = 0;
  do {
    number = number % (maxBuffers - 1) + 1;
  } while (all[number] != nullptr);
  all[number] = this;
  address = (2 * number + 1) << (numberShift - 1);
  const size_t stamps = isUsed ? bytes / 4 + 1 : 0;
  data = static_cast<char *>(isUsed ? calloc(bytes + 1, 1) : malloc(bytes + 1));
  writers = static_cast<Stamp *>(calloc(stamps, sizeof(Stamp)));
  readers = static_cast<Stamp *>(calloc(stamps, sizeof(Stamp)));
}

Buffer::~Buffer() {
  all[address >> numberShift] = nullptr;
  free(data);
  free(writers);
  free(readers);
}

void Buffer::forgetAccesses() {
  for (Buffer *buffer : all) {
    if (buffer == nullptr) continue;
    memset(buffer->writers, 0, buffer->bytes);
    memset(buffer->readers, 0, buffer->bytes);
    buffer->lastWrite = 0;
  }
}

void Buffer::poison() { memset(data, 0xff, bytes); }
