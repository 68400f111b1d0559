// Entry point of the solver. The preamble says how the job is specialised; SECTIONS(Section) lists its kinds of section.

#include "number.cuh"
#include "elementary.cuh"
#include "shafts.cuh"
#include "study/philox.cuh"
#include "study/marginal.cuh"
#include "job.cuh"
#include "laws/law.cuh"
#include "laws/kinematic.cuh"
#include "laws/tabulated.cuh"
#include "laws/ramberg_osgood.cuh"
#include "laws/bilinear.cuh"
#include "laws/chaboche.cuh"
#include "section/layers.cuh"
#include "section/memory.cuh"
#include "section/shape.cuh"
#include "section/section.cuh"
#include "section/survey.cuh"
#include "shaft.cuh"
#include "line.cuh"

KERNEL(solve, SolveJob) {
    for (Shafts shafts : OwnShafts(job.begin, job.end)) {
#if LINE
        Line<SECTIONS(Section)>(job, shafts).follow_history();
#elif SCAN
        scan_history<SECTIONS(Shape)>(job, shafts);
#else
        follow_history<SECTIONS(Section)>(job, shafts);
#endif
    }
}
