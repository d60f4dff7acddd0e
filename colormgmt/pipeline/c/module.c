/* The Python binding. It trusts nothing: every buffer and size is checked before a path runs. */
#include <Python.h>
#include <string.h>

#include "kernel.h"

enum { MAX_POINTS = 1 << 24 }; /* along one axis; float counts exactly up to here */

/* A job, and the buffers that must stay held while it runs without the GIL. */
typedef struct {
    Job job;
    int held;
    Py_buffer views[MAX_OPS + 2 * MAX_CHANNELS + 2];
} Call;

static int fail(const char *message) {
    PyErr_SetString(PyExc_ValueError, message);
    return 0;
}

static int has_avx2(void) {
#ifdef HAVE_AVX2_PATH
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return 0;
#endif
}

static Py_buffer *hold(Call *call, PyObject *object, int flags) {
    Py_buffer *view = &call->views[call->held];
    if (PyObject_GetBuffer(object, view, flags | PyBUF_FORMAT) < 0) return NULL;
    call->held++;
    return view;
}

static int is_sample(const Py_buffer *view, Sample sample) {
    static const char *const formats[] = {"B", "H", "f", "d"};
    const char *format = view->format ? view->format : "B";
    if (*format == '=' || *format == (PY_LITTLE_ENDIAN ? '<' : '>')) format++;
    return !strcmp(format, formats[sample]) && view->itemsize == 1 << sample &&
           (uintptr_t)view->buf % (uintptr_t)view->itemsize == 0;
}

static int read_pixels(Call *call, PyObject *object, int flags, Pixels *pixels, ptrdiff_t *count) {
    Py_buffer *view = hold(call, object, flags | PyBUF_STRIDES);
    if (!view) return 0;
    if (view->ndim != 2) return fail("pixels must have two axes");
    if (is_sample(view, U8)) pixels->sample = U8;
    else if (is_sample(view, U16)) pixels->sample = U16;
    else if (is_sample(view, F32)) pixels->sample = F32;
    else if (is_sample(view, F64)) pixels->sample = F64;
    else return fail("pixels must be aligned, native uint8, uint16, float32 or float64");
    for (int axis = 0; axis < 2; axis++)
        if (view->shape[axis] > 1 && view->strides[axis] % view->itemsize)
            return fail("strides must be whole samples");
    Py_ssize_t channels = view->shape[1] - call->job.alpha;
    if (channels < 1 || channels > MAX_CHANNELS)
        return fail("pixels have too few or many channels");
    pixels->data = view->buf;
    pixels->channels = (int)channels;
    pixels->pixel_step = view->strides[0];
    pixels->channel_step = view->strides[1];
    *count = view->shape[0];
    return 1;
}

static const void *read_table(Call *call, PyObject *object, Sample sample, int *count) {
    Py_buffer *view = hold(call, object, PyBUF_C_CONTIGUOUS);
    if (!view) return NULL;
    if (!is_sample(view, sample) || view->len < 1 || view->len / view->itemsize > 1 << 30) {
        fail("a table is empty, too large, or of the wrong type");
        return NULL;
    }
    *count = (int)(view->len / view->itemsize);
    return view->buf;
}

static int read_end_tables(Call *call, PyObject *decoders, PyObject *encoders) {
    Job *job = &call->job;
    Py_ssize_t decoded = PyTuple_Size(decoders), encoded = PyTuple_Size(encoders);
    int count;
    job->decoders[0] = NULL;
    job->encoders[0] = NULL;
    if (decoded && (decoded != job->source.channels || job->source.sample > U16))
        return fail("decoders need integer input, and one table for each channel");
    if (encoded && (encoded != job->out.channels || job->out.sample != U8))
        return fail("encoders need uint8 output, and one table for each channel");
    if (job->mantissa_bits < 0 || job->mantissa_bits > 15 || job->octaves < 1 ||
        job->octaves > 126 || job->octaves << job->mantissa_bits > UINT16_MAX)
        return fail("the encoders' layout is out of range");
    for (Py_ssize_t c = 0; c < decoded; c++) {
        if (!(job->decoders[c] = read_table(call, PyTuple_GetItem(decoders, c), F32, &count)))
            return 0;
        if (count != (job->source.sample == U8 ? 256 : 65536))
            return fail("a decoder has the wrong size");
    }
    for (Py_ssize_t c = 0; c < encoded; c++) {
        if (!(job->encoders[c] = read_table(call, PyTuple_GetItem(encoders, c), U8, &count)))
            return 0;
        if (count != (job->octaves << job->mantissa_bits) + 1)
            return fail("an encoder has the wrong size");
    }
    return 1;
}

static int check_matrix(Op *op, const int *sizes, int size_count) {
    if (size_count != 2 || sizes[0] > MAX_CHANNELS || sizes[1] > MAX_CHANNELS) return 0;
    op->inputs = sizes[0];
    op->outputs = sizes[1];
    return op->count == op->outputs * (op->inputs + 2);
}

static int check_clut(Op *op, const int *sizes, int size_count) {
    if (size_count < 3 || sizes[0] > MAX_CHANNELS || sizes[1] > 1) return 0;
    op->inputs = size_count - 2;
    op->outputs = sizes[0];
    op->tetrahedral = sizes[1];
    if (op->inputs < 3 * op->tetrahedral || 1 << (op->inputs - op->tetrahedral) > MAX_CORNERS)
        return 0;
    int64_t expected = (op->outputs + 3) & -4;
    for (int axis = 0; axis < op->inputs; axis++) {
        op->grid[axis] = sizes[axis + 2];
        expected *= op->grid[axis];
        if (op->grid[axis] < 2 || expected > op->count) return 0;
    }
    return expected == op->count;
}

/* Whether an op fits its numbers and the `channels` before it, which it updates. */
static int check_op(Op *op, const int *sizes, int size_count, int *channels) {
    if (op->kind == MATRIX || op->kind == CLUT) {
        if (!(op->kind == MATRIX ? check_matrix : check_clut)(op, sizes, size_count)) return 0;
        if (op->inputs != *channels || op->outputs < 1) return 0;
        *channels = op->outputs;
        return 1;
    }
    if (size_count != 1 || sizes[0] >= *channels) return 0;
    op->channel = sizes[0];
    switch (op->kind) {
    case POWER: return op->count == 11;
    case TABLE: return op->count >= 2 && op->count <= MAX_POINTS;
    case POLYLINE: return op->count % 3 == 0;
    case CLIP: return op->count == 2;
    default: return op->count == 5;
    }
}

static int read_op(Call *call, PyObject *item, Op *op, int *channels) {
    static const char *const names[] = {"matrix",   "clut",      "power",     "table",
                                        "polyline", "pq_decode", "pq_encode", "clip"};
    const char *name;
    PyObject *size_tuple, *numbers;
    if (!PyTuple_Check(item)) return fail("an op must be a tuple");
    if (!PyArg_ParseTuple(item, "sO!O", &name, &PyTuple_Type, &size_tuple, &numbers)) return 0;
    int kind = MATRIX, sizes[MAX_CHANNELS + 2];
    while (kind <= CLIP && strcmp(name, names[kind])) kind++;
    Py_ssize_t size_count = PyTuple_Size(size_tuple);
    if (kind > CLIP || size_count > MAX_CHANNELS + 2) return fail("unknown op");
    for (Py_ssize_t i = 0; i < size_count; i++) {
        long size = PyLong_AsLong(PyTuple_GetItem(size_tuple, i));
        if (size < 0 || size > MAX_POINTS) return fail("an op's size is out of range");
        sizes[i] = (int)size;
    }
    op->kind = (Kind)kind;
    op->channel = 0;
    const Sample real = call->job.source.sample == F64 ? F64 : F32;
    if (!(op->numbers = read_table(call, numbers, real, &op->count))) return 0;
    return check_op(op, sizes, (int)size_count, channels) || fail("an op's sizes do not match");
}

static int read_job(Call *call, PyObject *args, const char **path) {
    Job *job = &call->job;
    PyObject *decoders, *ops, *encoders, *source, *out;
    ptrdiff_t out_count;
    if (!PyArg_ParseTuple(args, "sO!O!O!iiOOp", path, &PyTuple_Type, &decoders, &PyTuple_Type, &ops,
                          &PyTuple_Type, &encoders, &job->mantissa_bits, &job->octaves, &source,
                          &out, &job->alpha) ||
        !read_pixels(call, source, 0, &job->source, &job->count) ||
        !read_pixels(call, out, PyBUF_WRITABLE, &job->out, &out_count) ||
        !read_end_tables(call, decoders, encoders))
        return 0;
    if (out_count != job->count) return fail("input and output differ in length");
    if (job->alpha && job->source.sample != job->out.sample) return fail("alpha needs one dtype");
    if ((job->source.sample == F64 || job->out.sample == F64) &&
        (job->source.sample != job->out.sample || job->alpha))
        return fail("float64 goes only to float64, and without alpha");
    if (PyTuple_Size(ops) > MAX_OPS) return fail("too many ops");
    job->op_count = (int)PyTuple_Size(ops);
    int channels = job->source.channels;
    for (int i = 0; i < job->op_count; i++)
        if (!read_op(call, PyTuple_GetItem(ops, i), &job->ops[i], &channels)) return 0;
    return channels == job->out.channels || fail("the ops do not give the output's channels");
}

static PyObject *run(PyObject *module, PyObject *args) {
    (void)module;
    Call *call = PyMem_Malloc(sizeof *call);
    if (!call) return PyErr_NoMemory();
    call->held = 0;
    const char *path;
    void (*code)(const Job *) = NULL;
    if (read_job(call, args, &path)) {
        if (!strcmp(path, "portable")) code = run_portable;
#ifdef HAVE_AVX2_PATH
        else if (!strcmp(path, "avx2") && has_avx2()) code = run_avx2;
#endif
        else fail("this CPU has no such code path");
    }
    if (code && call->job.source.sample == F64) code = run_doubles;
    if (code) {
        Py_BEGIN_ALLOW_THREADS code(&call->job);
        Py_END_ALLOW_THREADS
    }
    while (call->held) PyBuffer_Release(&call->views[--call->held]);
    PyMem_Free(call);
    return code ? Py_NewRef(Py_None) : NULL;
}

static PyObject *paths(PyObject *module, PyObject *unused) {
    (void)module, (void)unused;
    return has_avx2() ? Py_BuildValue("(ss)", "avx2", "portable")
                      : Py_BuildValue("(s)", "portable");
}

static PyMethodDef methods[] = {
    {"run", run, METH_VARARGS, "Run a program over an array of pixels."},
    {"paths", paths, METH_NOARGS, "The code paths that this CPU can run, fastest first."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel",
                                        .m_methods = methods};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModule_Create(&definition); }
