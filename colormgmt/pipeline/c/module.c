/* The Python binding. It trusts nothing: every buffer and size is checked before a path runs. */
#include <Python.h>
#include <math.h>
#include <string.h>

#include "kernel.h"
#include "cpu.h"

enum { MAX_POINTS = 1 << 24 }; /* along one axis; float counts exactly up to here */
enum { MAX_TURNS = 64 };

/* A job, and the buffers that must stay held while it runs without the GIL. */
typedef struct {
    Job job;
    int held, ops_read;
    Py_buffer views[MAX_OPS + 3 * MAX_CHANNELS + 2];
} Call;

static int fail(const char *message) {
    PyErr_SetString(PyExc_ValueError, message);
    return 0;
}

static Py_buffer *hold(Call *call, PyObject *object, int flags) {
    Py_buffer *view = &call->views[call->held];
    if (PyObject_GetBuffer(object, view, flags | PyBUF_FORMAT) < 0) return NULL;
    call->held++;
    return view;
}

static int is_sample(const Py_buffer *view, Sample sample) {
    static const char *const formats[] = {"B", "H", "e", "f", "d"};
    static const int sizes[] = {1, 2, 2, 4, 8};
    const char *format = view->format ? view->format : "B";
    if (*format == '=' || *format == (PY_LITTLE_ENDIAN ? '<' : '>')) format++;
    return !strcmp(format, formats[sample]) && view->itemsize == sizes[sample] &&
           (uintptr_t)view->buf % (uintptr_t)view->itemsize == 0;
}

static int read_pixels(Call *call, PyObject *object, int flags, Pixels *pixels, ptrdiff_t *count) {
    Py_buffer *view = hold(call, object, flags | PyBUF_STRIDES);
    if (!view) return 0;
    if (view->ndim != 2) return fail("pixels must have two axes");
    if (is_sample(view, U8)) pixels->sample = U8;
    else if (is_sample(view, U16)) pixels->sample = U16;
    else if (is_sample(view, F16)) pixels->sample = F16;
    else if (is_sample(view, F32)) pixels->sample = F32;
    else if (is_sample(view, F64)) pixels->sample = F64;
    else return fail("pixels must be aligned, native uint8, uint16 or floats");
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
    job->parabolas[0] = NULL;
    const int has_parabolas = encoded == 2 * job->out.channels; /* after the tables */
    if (has_parabolas) encoded /= 2;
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
        if (!has_parabolas) continue;
        PyObject *parabolas = PyTuple_GetItem(encoders, encoded + c);
        if (!(job->parabolas[c] = read_table(call, parabolas, U16, &count))) return 0;
        if (count != PARABOLA_TERMS * PARABOLAS) return fail("parabolas have the wrong size");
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

static double number_at(const Op *op, int index, Sample real) {
    return real == F64 ? ((const double *)op->numbers)[index] : ((const float *)op->numbers)[index];
}

/* A place that holds a value by now, or else -1. */
static int place_at(const Op *op, int index, Sample real, const char *is_set, int constants) {
    const double number = number_at(op, index, real);
    if (!(number >= 0 && number < MAX_REGISTERS + constants) || number != (int)number) return -1;
    return number >= MAX_REGISTERS || is_set[(int)number] ? (int)number : -1;
}

/* Check a formula and make our own copy. Its numbers are constants, results, and instructions. */
static int check_formula(Op *op, const int *sizes, int size_count, Sample real) {
    if (size_count != 4 || sizes[3] > MAX_INSTRUCTIONS) return 0;
    const int constants = sizes[3], start = constants + sizes[2];
    op->inputs = sizes[1], op->outputs = sizes[2], op->length = (op->count - start) / 5;
    if (op->inputs < 1 || op->inputs > MAX_CHANNELS || op->outputs < 1 ||
        op->outputs > MAX_CHANNELS || op->count < start || op->count != start + 5 * op->length ||
        op->length > MAX_INSTRUCTIONS)
        return 0;
    const size_t strips = (size_t)constants * STRIP * (real == F64 ? 8 : 4);
    const size_t line = 64; /* a vector that straddles two cache lines is slow to load */
    op->memory = PyMem_Malloc(line + strips + (size_t)op->length * sizeof(Instruction));
    if (!op->memory) return 0;
    op->constants = (char *)op->memory + (line - (uintptr_t)op->memory % line);
    for (int i = 0; i < constants * STRIP; i++) {
        if (real == F64) ((double *)op->constants)[i] = number_at(op, i / STRIP, real);
        else ((float *)op->constants)[i] = (float)number_at(op, i / STRIP, real);
    }
    Instruction *code = (Instruction *)((char *)op->constants + strips);
    char is_set[MAX_REGISTERS] = {0};
    memset(is_set, 1, (size_t)op->inputs);
    for (int i = 0, at = start; i < op->length; i++, at += 5) {
        const double primitive = number_at(op, at, real), to = number_at(op, at + 1, real);
        if (!(primitive >= 0 && primitive < PRIMITIVE_COUNT && to >= op->inputs &&
              to < MAX_REGISTERS))
            return 0;
        code[i] = (Instruction){(uint16_t)primitive, (uint16_t)to, {0}};
        for (int k = 0; k < 3; k++) {
            const int place = place_at(op, at + 2 + k, real, is_set, constants);
            if (place < 0 || place == code[i].to) return 0;
            code[i].from[k] = (uint16_t)place;
        }
        is_set[code[i].to] = 1;
    }
    op->code = code;
    for (int o = 0; o < op->outputs; o++) {
        const int place = place_at(op, constants + o, real, is_set, constants);
        if (place < 0) return 0;
        op->results[o] = (uint16_t)place;
    }
    return 1;
}

static int check_polyline(Op *op, const int *sizes, int size_count) {
    if (size_count != 4 || sizes[1] < 1 || sizes[2] > 15 || sizes[3] < 1 || sizes[3] > 126)
        return 0;
    op->length = sizes[1], op->mantissa_bits = sizes[2], op->octaves = sizes[3];
    return op->count == 3 * op->length + 4 * ((op->octaves << op->mantissa_bits) + 1);
}

/* Whether an op fits its numbers and the `channels` before it, which it updates. */
static int check_op(Op *op, const int *sizes, int size_count, Sample real, int *channels) {
    if (op->kind == APPEND || op->kind == WHILE) {
        if (size_count != 2) return 0;
        op->length = sizes[0], op->inputs = op->limit = sizes[1];
        return sizes[1] >= 1 && sizes[1] <= (op->kind == APPEND ? *channels : MAX_TURNS);
    }
    if (op->kind != MATRIX && op->kind != CLUT) {
        if (size_count < 1 || sizes[0] >= *channels) return 0;
        op->channel = sizes[0];
    }
    switch (op->kind) {
    case POWER: return size_count == 1 && op->count == 11 + QUICK_POWER;
    case TABLE: return size_count == 1 && op->count >= 2 && op->count <= MAX_POINTS;
    case CLIP: return size_count == 1 && op->count == 2;
    case POLYLINE: return check_polyline(op, sizes, size_count);
    case FORMULA:
        if (!check_formula(op, sizes, size_count, real)) return 0;
        if (op->inputs == 1 && op->outputs == 1) return 1; /* a curve, on any one channel */
        break;
    default:
        if (!(op->kind == MATRIX ? check_matrix : check_clut)(op, sizes, size_count)) return 0;
    }
    if (op->channel || op->inputs != *channels || op->outputs < 1) return 0;
    *channels = op->outputs;
    return 1;
}

static int read_op(Call *call, PyObject *item, Op *op, int *channels) {
    static const char *const names[] = {"matrix", "clut",    "power",  "table", "polyline",
                                        "clip",   "formula", "append", "while"};
    const char *name;
    PyObject *size_tuple, *numbers;
    op->channel = 0, op->memory = NULL;
    if (!PyTuple_Check(item)) return fail("an op must be a tuple");
    if (!PyArg_ParseTuple(item, "sO!O", &name, &PyTuple_Type, &size_tuple, &numbers)) return 0;
    int kind = MATRIX, sizes[MAX_CHANNELS + 2];
    while (kind <= WHILE && strcmp(name, names[kind])) kind++;
    Py_ssize_t size_count = PyTuple_Size(size_tuple);
    if (kind > WHILE || size_count > MAX_CHANNELS + 2) return fail("unknown op");
    for (Py_ssize_t i = 0; i < size_count; i++) {
        long size = PyLong_AsLong(PyTuple_GetItem(size_tuple, i));
        if (size < 0 || size > MAX_POINTS) return fail("an op's size is out of range");
        sizes[i] = (int)size;
    }
    op->kind = (Kind)kind;
    const Sample real = call->job.source.sample == F64 ? F64 : F32;
    if (!(op->numbers = read_table(call, numbers, real, &op->count))) return 0;
    return check_op(op, sizes, (int)size_count, real, channels) ||
           fail("an op's sizes or code are wrong");
}

/* Read the ops up to `end`, and those within them. */
static int read_ops(Call *call, PyObject *ops, int end, int depth, int *channels) {
    while (call->ops_read < end) {
        const int index = call->ops_read++;
        Op *op = &call->job.ops[index];
        if (!read_op(call, PyTuple_GetItem(ops, index), op, channels)) return 0;
        if (op->kind != APPEND && op->kind != WHILE) continue;
        int inner = op->kind == APPEND ? op->inputs : *channels;
        if (depth == MAX_DEPTH || op->length > end - call->ops_read)
            return fail("ops nest wrongly");
        if (!read_ops(call, ops, call->ops_read + op->length, depth + 1, &inner)) return 0;
        if (op->kind == APPEND ? (*channels += inner) > MAX_CHANNELS : inner != *channels)
            return fail("the ops within give the wrong channels");
    }
    return 1;
}

static int read_job(Call *call, PyObject *args, const char **path) {
    Job *job = &call->job;
    PyObject *decoders, *ops, *encoders, *source, *out;
    ptrdiff_t out_count;
    job->limit = INFINITY;
    if (!PyArg_ParseTuple(args, "sO!O!O!iiOOp|d", path, &PyTuple_Type, &decoders, &PyTuple_Type,
                          &ops, &PyTuple_Type, &encoders, &job->mantissa_bits, &job->octaves,
                          &source, &out, &job->alpha, &job->limit) ||
        !read_pixels(call, source, 0, &job->source, &job->count) ||
        !read_pixels(call, out, PyBUF_WRITABLE, &job->out, &out_count) ||
        !read_end_tables(call, decoders, encoders))
        return 0;
    if (!(job->limit >= 0 && (job->limit < 1e38 || job->limit == INFINITY)))
        return fail("the limit is out of range");
    if (out_count != job->count) return fail("input and output differ in length");
    if (job->alpha && job->source.sample != job->out.sample) return fail("alpha needs one dtype");
    if ((job->source.sample == F64 || job->out.sample == F64) &&
        (job->source.sample != job->out.sample || job->alpha))
        return fail("float64 goes only to float64, and without alpha");
    if (PyTuple_Size(ops) > MAX_OPS) return fail("too many ops");
    job->op_count = (int)PyTuple_Size(ops);
    int channels = job->source.channels;
    if (!read_ops(call, ops, job->op_count, 0, &channels)) return 0;
    return channels == job->out.channels || fail("the ops do not give the output's channels");
}

static PyObject *run(PyObject *module, PyObject *args) {
    (void)module;
    Call *call = PyMem_Malloc(sizeof *call);
    if (!call) return PyErr_NoMemory();
    call->held = call->ops_read = 0;
    const char *path;
    ptrdiff_t (*code)(const Job *) = NULL;
    ptrdiff_t done = 0;
    if (read_job(call, args, &path)) {
        const Path chosen = path_named(path);
        if (chosen == PORTABLE_PATH) code = run_portable;
#ifdef HAVE_X86_PATHS
        else if (chosen == AVX2_PATH) code = run_avx2;
        else if (chosen == AVX512_PATH) code = run_avx512;
#endif
        else fail("this CPU has no such code path");
    }
    if (code) {
        Py_BEGIN_ALLOW_THREADS done = code(&call->job);
        Py_END_ALLOW_THREADS
    }
    while (call->held) PyBuffer_Release(&call->views[--call->held]);
    while (call->ops_read) PyMem_Free(call->job.ops[--call->ops_read].memory);
    PyMem_Free(call);
    return code ? PyLong_FromSsize_t(done) : NULL;
}

static int read_lines(Call *call, PyObject *object, int flags, Lines *lines) {
    Py_buffer *view = hold(call, object, flags | PyBUF_STRIDES);
    if (!view) return 0;
    if (view->ndim != 3) return fail("lines must have three axes");
    if (is_sample(view, U8)) lines->sample = U8;
    else if (is_sample(view, U16)) lines->sample = U16;
    else if (is_sample(view, F32)) lines->sample = F32;
    else return fail("lines must be aligned, native uint8, uint16 or float32");
    for (int axis = 0; axis < 3; axis++) {
        if (view->shape[axis] < 1 || view->shape[axis] >= 1 << 30)
            return fail("lines are empty or too large");
        if (view->shape[axis] > 1 && view->strides[axis] % view->itemsize)
            return fail("strides must be whole samples");
    }
    lines->data = view->buf;
    lines->lines = view->shape[0], lines->line_step = view->strides[0];
    lines->places = view->shape[1], lines->place_step = view->strides[1];
    lines->channels = view->shape[2], lines->channel_step = view->strides[2];
    return 1;
}

static int read_code_tables(Call *call, PyObject *tables, Resampling *job) {
    if (job->source.sample == F32) return tables == Py_None || fail("floats take no tables");
    int count;
    if (!(job->tables = read_table(call, tables, F32, &count))) return 0;
    const int codes = job->source.sample == U8 ? 256 : 65536;
    job->table_step = count == codes ? 0 : codes;
    return count == codes || count == (int64_t)codes * job->source.channels ||
           fail("there must be one table, or one for each channel");
}

/* They are copied, since another thread could change them once they have been checked. */
static int read_windows(Call *call, PyObject *windows, Resampling *job) {
    const Py_buffer *view = hold(call, windows, PyBUF_C_CONTIGUOUS);
    if (!view) return 0;
    if (view->itemsize != sizeof(int32_t) ||
        view->len != (int64_t)job->out.places * (int64_t)sizeof(Window))
        return fail("there must be three int32 for each window");
    if (!(job->windows = PyMem_Malloc((size_t)view->len))) return PyErr_NoMemory(), 0;
    memcpy(job->windows, view->buf, (size_t)view->len);
    for (ptrdiff_t place = 0; place < job->out.places; place++) {
        const Window window = job->windows[place];
        if (window.first < 0 || window.first > job->source.places - job->taps || window.low < 0 ||
            window.low > window.high || window.high >= job->source.places)
            return fail("a window lies outside of the source");
    }
    return 1;
}

static int read_resampling(Call *call, PyObject *args, Resampling *job, const char **path) {
    PyObject *source, *tables, *windows, *weights, *out;
    int count;
    if (!PyArg_ParseTuple(args, "sOOOOOp", path, &source, &tables, &windows, &weights, &out,
                          &job->is_limited) ||
        !read_lines(call, source, 0, &job->source) ||
        !read_lines(call, out, PyBUF_WRITABLE, &job->out) || !read_code_tables(call, tables, job) ||
        !(job->weights = read_table(call, weights, F32, &count)))
        return 0;
    if (job->out.sample != F32 || job->out.lines != job->source.lines ||
        job->out.channels != job->source.channels)
        return fail("the output must be float32, with the source's lines and channels");
    if (count % job->out.places) return fail("each window must have as many weights");
    job->taps = (int)(count / job->out.places);
    return read_windows(call, windows, job);
}

static PyObject *resample(PyObject *module, PyObject *args) {
    (void)module;
    Call *call = PyMem_Malloc(sizeof *call);
    if (!call) return PyErr_NoMemory();
    call->held = 0;
    Resampling job = {0};
    const char *path;
    void (*code)(const Resampling *) = NULL;
    if (read_resampling(call, args, &job, &path)) {
        const Path chosen = path_named(path);
        if (chosen == PORTABLE_PATH) code = resample_portable;
#ifdef HAVE_X86_PATHS
        else if (chosen != PATH_COUNT) code = resample_avx2;
#endif
        else fail("this CPU has no such code path");
    }
    const size_t row = LANES * sizeof(float), rows = (size_t)job.source.places + 1;
    char *memory = code && rows <= PY_SSIZE_T_MAX / row ? PyMem_Malloc(rows * row) : NULL;
    if (memory) {
        job.scratch = (float *)(memory + (row - (uintptr_t)memory % row)); /* on a cache line */
        Py_BEGIN_ALLOW_THREADS code(&job);
        Py_END_ALLOW_THREADS
    } else if (code) {
        PyErr_NoMemory();
    }
    PyObject *result = memory ? Py_NewRef(Py_None) : NULL;
    while (call->held) PyBuffer_Release(&call->views[--call->held]);
    PyMem_Free(memory);
    PyMem_Free(job.windows);
    PyMem_Free(call);
    return result;
}

static PyObject *paths(PyObject *module, PyObject *unused) {
    (void)module, (void)unused;
    const int best = (int)best_path();
    PyObject *names = PyTuple_New(best + 1);
    for (int path = best; names && path >= 0; path--) {
        PyObject *name = PyUnicode_FromString(path_names[path]);
        if (!name || PyTuple_SetItem(names, best - path, name) < 0) Py_CLEAR(names);
    }
    return names;
}

static PyMethodDef methods[] = {
    {"run", run, METH_VARARGS, "Run a program over an array of pixels."},
    {"resample", resample, METH_VARARGS, "Make weighted sums along the second of three axes."},
    {"paths", paths, METH_NOARGS, "The code paths that this CPU can run, fastest first."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel",
                                        .m_methods = methods};

PyMODINIT_FUNC PyInit__kernel(void) {
    PyObject *module = PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED); /* calls share nothing */
#endif
    return module;
}
