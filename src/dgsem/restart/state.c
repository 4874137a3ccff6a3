/* From the solver to a checkpoint, and back. */
#include "restart/checkpoint.h"

typedef struct {
  uint64_t    links, random;
  long double sum, size;
} MeshSums;

/* Only the corners are the same at every degree, and only to round-off. */
static void AddOwnCells(void *state, const void *ctx)
{
  MeshSums     *sums = state;
  const Shapes *shapes = ctx;
  const Plex   *plex = shapes->plex;
  const int     dim = plex->dim;

  for (const MeshLink *link = plex->links; link < plex->links + plex->rows.count * 2 * dim; link++)
    sums->links = ChecksumAdd(sums->links, link->cell < 0 ? 0 : (uint64_t)(link->cell + 1) * 2 * dim + link->side);
  for (PetscInt row = 0; row < plex->rows.count; row++)
    for (int corner = 0; corner < 1 << dim; corner++)
      for (int d = 0; d < dim; d++) {
        sums->random = ChecksumAdd(sums->random, 0);
        const double x = ShapeAt(shapes, row, (Leaf){0}).points[CornerPoint(plex->degree + 1, corner) * dim + d];
        const double term = (1 + 0x1p-64 * (double)sums->random) * x;
        sums->sum += term;
        sums->size += fabs(term);
      }
}

PetscErrorCode RestartNoteMesh(Restart *restart, const Grid *grid)
{
  MeshSums sums = {0};
  Shapes   shapes;
  uint8_t *depths;

  PetscFunctionBegin;
  if (!restart->source[0] && !restart->path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(grid->nrows, &depths));
  for (PetscInt row = 0; row < grid->nrows; row++) depths[row] = grid->leaves[row].depth;
  restart->first_grid = 0;
  PetscCall(ChecksumAddRows(grid->comm, grid->rows, depths, &restart->first_grid));
  PetscCall(PetscFree(depths));
  PetscCall(ShapesFetchRows(grid->plex, &shapes));
  PetscCall(TakeTurns(grid->comm, sizeof sums, &sums, AddOwnCells, &shapes));
  PetscCall(ShapesDestroy(&shapes));
  restart->mesh_links = sums.links;
  restart->mesh_corners[0] = (double)sums.sum;
  restart->mesh_corners[1] = (double)sums.size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DescribeProblem(Restart *restart, Checkpoint *checkpoint)
{
  Run *run = restart->run;
  *checkpoint = (Checkpoint){.dim = run->flow.plex.dim,
                             .mesh_cells = run->flow.plex.ncells,
                             .nvar = run->flow.space->equation->nvar,
                             .mesh_links = (int64_t)restart->mesh_links,
                             .first_grid = (int64_t)restart->first_grid,
                             .mesh_corners = {restart->mesh_corners[0], restart->mesh_corners[1]},
                             .gamma = run->flow.space->physics.gamma,
                             .degree = run->flow.space->element->n - 1};
}

PetscErrorCode CheckpointWrite(Restart *restart)
{
  Run           *run = restart->run;
  const PetscInt nrows = run->flow.grid->nrows;
  const size_t   size = SpaceCellSize(run->flow.space);
  const double  *u;
  PetscInt       step;
  Checkpoint     checkpoint;

  PetscFunctionBegin;
  DescribeProblem(restart, &checkpoint);
  PetscCall(TSGetStepNumber(run->control.ts, &step));
  PetscCall(TSGetTime(run->control.ts, &checkpoint.time));
  PetscCall(TSGetTimeStep(run->control.ts, &checkpoint.next_step_size));
  checkpoint.step = step;
  checkpoint.last_step_size = run->control.step_size;
  checkpoint.cells = run->flow.grid->ncells;
  checkpoint.levels = run->flow.layout->nlevels;
  checkpoint.renewal_due = run->renewal_due;
  checkpoint.adaptations = run->adaptation.changes;
  checkpoint.initial_entropy = run->initial_entropy;
  PetscCall(PetscArraycpy(checkpoint.initial_means, run->initial_means, MAX_VARS));
  checkpoint.greatest_residual = run->greatest_residual;
  checkpoint.naverages = run->flow.ncarried;
  checkpoint.average_from = run->averages.from;
  checkpoint.average_duration = run->averages.duration;
  checkpoint.control = run->control.memory;
  PetscCall(RunGetTally(run, &checkpoint.tally));
  if (run->control.slope_ahead) {
    checkpoint.tally.space.cell_evaluations -= run->flow.grid->ncells;
    checkpoint.tally.single_rate_evaluations -= run->flow.grid->ncells;
  }
  PetscCall(PetscStrallocpy(restart->settings, &checkpoint.settings));
  PetscCall(run->control.multirate ? TSPERRKGetState(run->control.ts, &checkpoint.stepper)
                                   : PetscStrallocpy("", &checkpoint.stepper));

  PetscCall(PetscMalloc2(nrows, &checkpoint.depth, nrows, &checkpoint.level));
  for (PetscInt row = 0; row < nrows; row++) checkpoint.depth[row] = run->flow.grid->leaves[row].depth;
  PetscCall(PetscArraycpy(checkpoint.level, run->flow.layout->row_level, nrows));
  checkpoint.rows = run->flow.grid->rows;
  PetscCall(PetscMalloc1(checkpoint.rows.count * size, &checkpoint.solution));
  PetscCall(VecGetArrayRead(run->flow.solution, &u));
  PetscCall(LayoutToRows(run->flow.layout, size * sizeof(double), u, checkpoint.solution));
  PetscCall(VecRestoreArrayRead(run->flow.solution, &u));
  for (int i = 0; i < checkpoint.naverages; i++) {
    PetscCall(PetscMalloc1(checkpoint.rows.count * size, &checkpoint.averages[i]));
    PetscCall(LayoutToRows(run->flow.layout, size * sizeof(double), run->flow.carried[i], checkpoint.averages[i]));
  }
  /* A program may go on after a failed write, and this is a copy of its solution */
  const PetscErrorCode error = CheckpointSave(run->flow.comm, &checkpoint, restart->path);
  PetscCall(CheckpointFree(&checkpoint));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A gas and a plasma can take each other's state. */
static bool IsFluid(const Checkpoint *checkpoint)
{
  return checkpoint->nvar == checkpoint->dim + 2 || checkpoint->nvar == MAX_VARS - (checkpoint->dim == 1);
}

static PetscErrorCode CheckProblem(Restart *restart, const Checkpoint *stored)
{
  Run        *run = restart->run;
  const char *path = restart->source;
  Checkpoint  own;

  PetscFunctionBegin;
  DescribeProblem(restart, &own);
  PetscCheck(stored->dim == own.dim && stored->mesh_cells == own.mesh_cells, run->flow.comm, PETSC_ERR_USER_INPUT,
             "The checkpoint '%s' belongs to a mesh of %lld cells in %dD, not of %lld in %dD: give the mesh of its run", path,
             (long long)stored->mesh_cells, (int)stored->dim, (long long)own.mesh_cells, (int)own.dim);
  PetscCheck(stored->mesh_links == own.mesh_links &&
                 fabs(stored->mesh_corners[0] - own.mesh_corners[0]) <= 1e-13 * own.mesh_corners[1],
             run->flow.comm, PETSC_ERR_USER_INPUT,
             "The checkpoint '%s' belongs to a mesh whose cells %s differently: give the mesh of its run", path,
             stored->mesh_links == own.mesh_links ? "are placed" : "are joined");
  PetscCheck(stored->first_grid == own.first_grid, run->flow.comm, PETSC_ERR_USER_INPUT,
             "The checkpoint '%s' was made with another -dm_refine or -dg_refine_box: give those of its run, and refine further "
             "with -dg_amr_*",
             path);
  PetscCheck(stored->nvar == own.nvar || (IsFluid(stored) && IsFluid(&own)), run->flow.comm, PETSC_ERR_USER_INPUT,
             "The checkpoint '%s' holds %d variables, and %s has %d: give the -dg_equations of its run", path, (int)stored->nvar,
             run->flow.space->equation->name, (int)own.nvar);
  PetscCheck(stored->gamma == own.gamma, run->flow.comm, PETSC_ERR_USER_INPUT,
             "The checkpoint '%s' belongs to another gas: give -dg_gamma %.17g", path, stored->gamma);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* matrix[m][n]: keeps the Legendre modes that both degrees have. So a higher degree gets the same polynomial. */
static void ProjectionMatrix(int n, const Element *element, double matrix[])
{
  double modal[MAX_LINE * MAX_LINE];

  ModalMatrix(n, modal);
  memset(matrix, 0, sizeof(double) * element->n * n);
  for (int i = 0; i < element->n; i++) {
    double legendre = 1, before = 0;

    for (int k = 0; k < PetscMin(n, element->n); k++) {
      const double next = ((2 * k + 1) * element->points[i] * legendre - k * before) / (k + 1);

      for (int j = 0; j < n; j++) matrix[i * n + j] += sqrt(k + 0.5) * legendre * modal[k * n + j];
      before = legendre;
      legendre = next;
    }
  }
}

/* From a gas to a plasma without a field, or back. Density, pressure and the velocity along the mesh's axes stay. */
static void ConvertNode(int dim, bool to_plasma, const double from[], double to[])
{
  enum { PLASMA_ENERGY = 4 };

  memcpy(to, from, (1 + dim) * sizeof *to);
  if (to_plasma) {
    to[PLASMA_ENERGY] = from[1 + dim];
    return;
  }
  to[1 + dim] = from[PLASMA_ENERGY];
  for (int v = 1 + dim; v < MAX_VARS - (dim == 1); v++)
    if (v != PLASMA_ENERGY) to[1 + dim] -= 0.5 * from[v] * from[v] / (v < PLASMA_ENERGY ? from[0] : 1);
}

/* The variables that a gas lacks come from the initial formulas. */
static PetscErrorCode CompletePlasma(const Flow *flow, double t, double u[])
{
  const Space *space = flow->space;
  const int    nvar = space->equation->nvar, pressure = EquationFindPrimitive(space->equation, "p");
  double       x[MAX_NODES * 3], primitive[MAX_VARS], initial[MAX_VARS];

  PetscFunctionBegin;
  for (PetscInt cell = 0; cell < space->ncells; cell++) {
    SpaceNodePoints(space, cell, x);
    for (int node = 0; node < space->element->nodes; node++, u += nvar) {
      PetscCall(FieldEvaluate(&flow->initial, t, x + 3 * node, initial));
      space->equation->primitive(&space->physics, u, primitive);
      for (int v = 1 + flow->plex.dim; v < nvar; v++)
        if (v != pressure) primitive[v] = initial[v];
      space->equation->conserved(&space->physics, primitive, u);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeVariables(const Space *space, const Checkpoint *checkpoint, double *values[])
{
  const int    nvar = space->equation->nvar;
  const size_t count = space->ncells * CheckpointCellSize(checkpoint) / checkpoint->nvar;
  double      *changed;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count * nvar, &changed));
  for (size_t node = 0; node < count; node++)
    ConvertNode(space->element->dim, nvar > checkpoint->nvar, *values + node * checkpoint->nvar, changed + node * nvar);
  PetscCall(PetscFree(*values));
  *values = changed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Fits(const Space *space, const Checkpoint *checkpoint)
{
  return checkpoint->degree == space->element->n - 1 && checkpoint->nvar == space->equation->nvar;
}

/* From one of the checkpoint's tables to the local cells, at their degree. Only the solution can change its variables. */
static PetscErrorCode RestoreTable(const Space *space, const Checkpoint *checkpoint, const double rows[], double u[])
{
  const Element *element = space->element;
  const int      n = (int)checkpoint->degree + 1;
  const size_t   size = CheckpointCellSize(checkpoint);
  double         matrix[MAX_LINE * MAX_LINE], *stored;

  PetscFunctionBegin;
  if (Fits(space, checkpoint)) PetscFunctionReturn(LayoutFromRows(space->layout, size * sizeof(double), rows, u));
  PetscCall(PetscMalloc1(space->ncells * size, &stored));
  PetscCall(LayoutFromRows(space->layout, size * sizeof(double), rows, stored));
  if (checkpoint->nvar != space->equation->nvar) PetscCall(ChangeVariables(space, checkpoint, &stored));
  ProjectionMatrix(n, element, matrix);
  for (PetscInt cell = 0; cell < space->ncells; cell++)
    ApplyTensor(element->dim, element->n, n, (const double *const[]){matrix, matrix, matrix}, space->equation->nvar,
                stored + cell * (size / checkpoint->nvar) * space->equation->nvar, u + cell * SpaceCellSize(space));
  PetscCall(PetscFree(stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Near a shock the polynomial may be negative between its old nodes. */
static void KeepPositive(Space *space, double u[])
{
  const double floor = space->positivity_floor;

  space->positivity_floor = 1e-2;
  if (space->equation->npositive) space->counts.limited_cells += space->equation->limit(space, u, space->ncells, NULL);
  space->positivity_floor = floor;
}

static PetscErrorCode RestoreAverages(Run *run, const Checkpoint *checkpoint)
{
  Averages   *averages = &run->averages;
  const char *obstacle = !averages->is_wanted                                  ? "-dg_average_from is not given"
                         : averages->from != checkpoint->average_from          ? "-dg_average_from differs"
                         : checkpoint->nvar != run->flow.space->equation->nvar ? "the variables differ"
                                                                               : NULL;

  PetscFunctionBegin;
  if (!checkpoint->naverages || (obstacle && checkpoint->average_duration == 0)) PetscFunctionReturn(PETSC_SUCCESS);
  if (obstacle) {
    PetscCall(PetscPrintf(run->flow.comm, "Note: the checkpoint's averages from time %g are not continued, since %s\n",
                          checkpoint->average_from, obstacle));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FlowCarry(&run->flow, (int)checkpoint->naverages));
  for (int i = 0; i < checkpoint->naverages; i++)
    PetscCall(RestoreTable(run->flow.space, checkpoint, checkpoint->averages[i], run->flow.carried[i]));
  averages->duration = checkpoint->average_duration;
  averages->time = checkpoint->time;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At another degree or with other variables the integrals are others, so their balance starts anew. */
static PetscErrorCode RestoreSolution(Restart *restart, const Checkpoint *checkpoint)
{
  Run       *run = restart->run;
  const int  nvar = run->flow.space->equation->nvar;
  const bool fits = Fits(run->flow.space, checkpoint);
  double    *u;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(run->flow.solution, &u));
  PetscCall(RestoreTable(run->flow.space, checkpoint, checkpoint->solution, u));
  if (!fits) KeepPositive(run->flow.space, u);
  if (nvar > checkpoint->nvar) PetscCall(CompletePlasma(&run->flow, checkpoint->time, u));
  PetscCall(VecRestoreArrayWrite(run->flow.solution, &u));
  run->greatest_residual = checkpoint->greatest_residual;
  run->initial_entropy = checkpoint->initial_entropy;
  PetscCall(PetscArraycpy(run->initial_means, checkpoint->initial_means, MAX_VARS));
  if (!fits) PetscCall(RunNoteInitialIntegrals(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreStepper(Restart *restart, const Checkpoint *checkpoint, bool resumes)
{
  Run  *run = restart->run;
  Tally now;

  PetscFunctionBegin;
  PetscCall(TSSetTime(run->control.ts, checkpoint->time));
  PetscCall(TSSetStepNumber(run->control.ts, (PetscInt)checkpoint->step));
  if (resumes) PetscCall(TSSetTimeStep(run->control.ts, checkpoint->next_step_size));
  if (resumes && run->control.multirate) PetscCall(TSPERRKSetState(run->control.ts, checkpoint->stepper));
  PetscCall(RunGetTally(run, &now));
  for (int i = 0; i < NSTEPPER_COUNTS; i++) run->earlier[i] = checkpoint->tally.stepper[i] - now.stepper[i];
  run->control.single_rate_evaluations = checkpoint->tally.single_rate_evaluations;
  run->control.memory.rejections = checkpoint->control.rejections;
  run->control.memory.reassignments = checkpoint->control.reassignments;
  run->adaptation.changes = checkpoint->adaptations;
  run->control.step_size = checkpoint->last_step_size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The state of a single-rate method holds no family. It gets its one level as it did at the start. */
static PetscErrorCode Resume(Restart *restart, const Checkpoint *checkpoint)
{
  Run          *run = restart->run;
  TSPERRKMethod method = TS_PERRK_PAIRED;
  bool          admissible;

  PetscFunctionBegin;
  run->control.memory = checkpoint->control;
  if (run->control.multirate) run->control.memory.throttle = 1;
  PetscCall(ControlSurvey(&run->control, &admissible));
  if (!strncmp(checkpoint->stepper, "perrk-state 1\n", 14)) PetscCall(ControlTellSpatialError(&run->control));
  if (run->control.multirate) PetscCall(TSPERRKGetMethod(run->control.ts, &method));
  if (method == TS_PERRK_PAIRED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LevelsAssign(&run->control, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RestartLoad(Restart *restart, bool reports)
{
  Run       *run = restart->run;
  Checkpoint checkpoint;
  Grid      *grid;

  PetscFunctionBegin;
  PetscCall(CheckpointLoad(run->flow.comm, restart->source, &checkpoint));
  PetscCall(CheckProblem(restart, &checkpoint));
  const bool resumes = !strcmp(checkpoint.settings, restart->settings);
  PetscCall(RestoreStepper(restart, &checkpoint, resumes));
  PetscCall(GridCreateFromDepths(&run->flow.plex, checkpoint.rows, checkpoint.depth, &grid));
  PetscCall(ControlRearrange(&run->control, grid, NULL, resumes ? (int)checkpoint.levels : 1, resumes ? checkpoint.level : NULL));
  PetscCall(FlowCheckDefect(&run->flow, "A boundary state is not admissible", "Correct its -dg_bc_* formulas"));
  if (run->flow.layout->rank == 0) run->flow.space->counts = checkpoint.tally.space;
  PetscCall(RestoreSolution(restart, &checkpoint));
  if (reports)
    PetscCall(PetscPrintf(run->flow.comm, "Restarting from '%s' at time %g, step %lld%s\n", restart->source, checkpoint.time,
                          (long long)checkpoint.step, resumes ? "" : ". The options differ, so levels and step are chosen anew"));
  PetscCall(RestoreAverages(run, &checkpoint));
  PetscCall(resumes ? Resume(restart, &checkpoint) : ControlStart(&run->control));
  run->renewal_due = (PetscInt)checkpoint.renewal_due;
  if (run->renewal_due && ControlLooksAhead(&run->control)) run->control.uncounted_cells = run->flow.grid->ncells;
  PetscCall(CheckpointFree(&checkpoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}
