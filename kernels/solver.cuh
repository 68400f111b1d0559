// The solver. The preamble says how it is specialised: SECTIONS(As) lists the kinds of section, whose laws come in
// here.

#include "job/job.cuh"
#include "job/clock.cuh"
#include "job/history.cuh"
#include "job/output.cuh"
#if BENDING
#include "geometry/bending.cuh"
#else
#include "geometry/torsion.cuh"
#endif
#include "laws/law.cuh"
#include LAWS
#include "section/layers.cuh"
#include "section/memory.cuh"
#include "section/shape.cuh"
#include "section/section.cuh"
#include "section/softening.cuh"
#include "survey/probe.cuh"
#include "survey/extremes.cuh"
#include "survey/survey.cuh"
#include "fatigue/curve.cuh"
#include "fatigue/neuber.cuh"
#include "fatigue/loops.cuh"
#include "fatigue/counted.cuh"
#include "fatigue/service.cuh"
#if LINE
#include "line/statics.cuh"
#include "line/reaction.cuh"
#include "line/diagrams.cuh"
#include "line/moves.cuh"
#include "line/line.cuh"
#elif AXIAL
#include "axial/section.cuh"
#include "axial/fields.cuh"
#include "axial/follow.cuh"
#else
#include "shaft/follow.cuh"
#include "shaft/scan.cuh"
#endif

// Does this launch's turns of some shafts. Returns whether their last turn was among them.
INLINE bool solve_shafts(const SolveJob& job, Shafts shafts) {
    Clock clock = {job};
#if LINE
    Cells cells = own_cells(job.scratch, job.cells_each);
    keep_in_memory(cells);
    keep_in_memory(shafts);
    Line<SECTIONS(Section)>{job, {job, shafts}, cells}.follow_history(clock);
#elif AXIAL
    follow_axial_history<SECTIONS(AxialSection)>(job, shafts, clock);
#elif SCANS
    scan_history<SECTIONS(Shape)>(job, shafts, clock);
#else
    follow_history<SECTIONS(Section)>(job, shafts, clock);
#endif
    if (clock.paused()) job.section.signals[UNFINISHED] = 1;
    return !clock.paused() && clock.now > job.first_turn;
}
