/* The IM 208CAN's SDO call, on top of the jobs. */
#include "pi/handle.h"

enum {
  READ = 0x40,
  READ_AS_VIPA = 0x60,
  WRITE_BYTE = 0x2F,
  WRITE_WORD = 0x2B,
  WRITE_DWORD = 0x23,
  WRITE_UNSTATED = 0x61
};
enum { DWORD_BYTES = 4 };
enum { ABORT_TIMEOUT = 0x05040000, ABORT_NO_OBJECT = 0x06020000, ABORT_NO_SUBINDEX = 0x06090011 };

static void finish(canmaster_sfc219_block* block, uint32_t retval, uint32_t abort_code) {
  block->busy = 0;
  block->job = 0;
  block->retval = (uint16_t)retval;
  block->canopen_error = abort_code;
}

/* Returns 0, or the RETVAL for what is wrong with the transfer type or the buffer's size. */
static unsigned shape_request(unsigned transfer_type, size_t size, cm_request_head* request) {
  request->operation = CM_SDO_WRITE;
  request->size = DWORD_BYTES;
  switch (transfer_type) {
    case READ:
    case READ_AS_VIPA: request->operation = CM_SDO_READ; break;
    case WRITE_BYTE: request->size = 1; break;
    case WRITE_WORD: request->size = 2; break;
    case WRITE_DWORD: break;
    case WRITE_UNSTATED:
      if (size != 1 && size != 2 && size != DWORD_BYTES) return CANMASTER_SFC_BAD_LENGTH;
      request->size = (uint32_t)size;
      request->flags = CM_REQUEST_UNSTATED_SIZE;
      break;
    default: return CANMASTER_SFC_BAD_TYPE;
  }
  return size < request->size ? CANMASTER_SFC_BAD_LENGTH : 0;
}

static void start_transfer(canmaster* handle, canmaster_sfc219_block* block, void* data, size_t size) {
  cm_job job = {.request = {.node = block->node_id, .index = block->index, .subindex = block->subindex}};
  const unsigned fault = shape_request(block->transfer_type, size, &job.request);
  if (block->node_id == 0 || block->node_id >= CM_NODES) {
    finish(block, CANMASTER_SFC_BAD_NODE, 0);
  } else if (fault) {
    finish(block, fault, 0);
  } else if (block->index > UINT16_MAX || block->subindex > UINT8_MAX) {
    finish(block, CANMASTER_SFC_ABORTED, block->index > UINT16_MAX ? ABORT_NO_OBJECT : ABORT_NO_SUBINDEX);
  } else {
    job.source = data;
    job.target = job.request.operation == CM_SDO_READ ? data : NULL;
    unsigned id = 0;
    const int error = cm_start_job(handle, job, &id);
    if (error == -EAGAIN) {
      finish(block, cm_holds_unfetched_result(handle) ? CANMASTER_SFC_READ_FULL : CANMASTER_SFC_WRITE_FULL,
             0);
    } else {
      finish(block, error ? CANMASTER_SFC_UNSUPPORTED : 0, 0);
    }
    block->job = id;
    block->busy = id != 0;
  }
}

static void follow_transfer(canmaster* handle, canmaster_sfc219_block* block, void* data, size_t size) {
  cm_job* job = cm_find_job(handle, block->job);
  if (job && job->target) {
    if (size < DWORD_BYTES) {
      canmaster_cancel(handle, block->job);
      finish(block, CANMASTER_SFC_BAD_LENGTH, 0);
      return;
    }
    job->target = data; /* a runtime may pass another address each cycle */
  }
  canmaster_result result = {0};
  switch (-canmaster_poll(handle, block->job, &result, sizeof result)) {
    case EINPROGRESS: break;
    case 0: finish(block, result.length, 0); break;
    case EREMOTEIO:
    case EBADMSG: finish(block, CANMASTER_SFC_ABORTED, result.abort_code); break;
    case ENOBUFS: finish(block, CANMASTER_SFC_WRITE_FULL, 0); break;
    case ETIMEDOUT:
    case ENETDOWN:
    case ECANCELED: finish(block, CANMASTER_SFC_TIMEOUT, ABORT_TIMEOUT); break;
    default: finish(block, CANMASTER_SFC_UNSUPPORTED, 0);
  }
}

int canmaster_sfc219(canmaster* handle, canmaster_sfc219_block* block, void* data, size_t size) {
  if (!handle || !block) return -EINVAL;
  if (!data) size = 0;
  if (block->job != 0) {
    follow_transfer(handle, block, data, size);
  } else if (block->request) {
    start_transfer(handle, block, data, size);
  }
  return 0;
}
