!> One predictor-corrector step along the zero curve of rho(lambda, x), by reverse communication.
!>
!> The predictor extrapolates a Hermite cubic. The corrector is Newton's method with the shortest
!> solution z of D rho z = -rho, which meets the curve at a right angle ("normal flow").
!> Unguarded, the points are those of STEPNX in HOMPACK90 (Watson et al., ACM TOMS 23, 1997).
module hompack_stepper
    use hompack_constants, only: answered, finished, ip, need_correction, need_tangent, &
        not_converged, outside_domain, rank_lost, request_raised, roundoff, singular, wp
    use hompack_geometry, only: cubic, length, separation
    use hompack_guards, only: check_arrival, guarded_step_size, guarded_tolerance, &
        is_wandering, limit_overshoot, rescale, smallest_guarded_step
    use hompack_records, only: curve_vectors, linearisation, step_options, step_state
    implicit none (type, external)
    private
    public :: advance_step

contains

    !> Take in the answer to the last request, and leave the next one, or an ending, in
    !> state%request. After `finished` the new point is v%y, and the next call begins a new step.
    subroutine advance_step(options, state, answer, v)
        type(step_options), intent(inout) :: options  !! tolerances that cannot be met are raised
        type(step_state), intent(inout) :: state
        type(linearisation), intent(in) :: answer
        type(curve_vectors), intent(inout) :: v

        select case (state%request)
        case (need_tangent)
            call take_first_tangent(options, state, answer, v)
        case (need_correction)
            call take_correction(options, state, answer, v)
        case default
            call begin_step(options, state, v)
        end select
        if (state%request == need_tangent .or. state%request == need_correction) then
            state%nfe = state%nfe + 1
        end if
    end subroutine advance_step

    subroutine begin_step(options, state, v)
        type(step_options), intent(inout) :: options
        type(step_state), intent(inout) :: state
        type(curve_vectors), intent(inout) :: v
        real(wp) :: magnitude

        if (options%guarded /= 0) call rescale(options, state, v)
        magnitude = 1 + length(v%y, v%scale)
        state%h_rejected = 0

        if (state%h < smallest_step(state)) then
            state%h = smallest_step(state)
            state%request = request_raised
        else if (options%rtol * magnitude + options%atol < 4 * roundoff * magnitude) then
            if (abs(options%rtol) > 0) then
                options%rtol = 4 * roundoff * (1 + 4 * roundoff)
                options%atol = max(options%atol, 0.0_wp)
            else
                options%atol = 4 * roundoff * magnitude
            end if
            state%request = request_raised
        else if (state%has_tangent == 0) then
            state%h = min(state%h, 0.1_wp, sqrt(sqrt(options%rtol * magnitude + options%atol)))
            v%w = v%y
            v%reference = v%t
            state%request = need_tangent
        else
            v%reference = v%t
            call predict(options, state, v)
        end if
    end subroutine begin_step

    subroutine take_first_tangent(options, state, answer, v)
        type(step_options), intent(in) :: options
        type(step_state), intent(inout) :: state
        type(linearisation), intent(in) :: answer
        type(curve_vectors), intent(inout) :: v

        if (answer%outcome == outside_domain) then
            state%request = not_converged
        else if (answer%outcome == singular .and. options%guarded == 0) then
            state%request = rank_lost
        else
            ! A singular start has no tangent of its own, so the caller's guess in t stands.
            if (answer%outcome == answered) then
                v%t = v%tangent
                state%orientation = answer%orientation
            end if
            if (options%keep_first_reference == 0) v%reference = v%t
            state%has_tangent = 1
            call predict(options, state, v)
        end if
    end subroutine take_first_tangent

    subroutine predict(options, state, v)
        type(step_options), intent(in) :: options
        type(step_state), intent(inout) :: state
        type(curve_vectors), intent(inout) :: v

        if (options%guarded /= 0) call limit_overshoot(options, state, v)
        if (state%has_chord == 0) then
            v%predicted = v%y + state%h * v%t
        else
            call cubic(v%y_old, v%t_old, v%y, v%t, state%chord, state%chord + state%h, &
                       v%predicted)
        end if
        v%w = v%predicted
        state%corrections = 0
        state%request = need_correction
    end subroutine predict

    subroutine take_correction(options, state, answer, v)
        type(step_options), intent(in) :: options
        type(step_state), intent(inout) :: state
        type(linearisation), intent(in) :: answer
        type(curve_vectors), intent(inout) :: v
        real(wp) :: z_norm, tolerance
        logical :: guarded, converged, sound

        guarded = options%guarded /= 0
        if (answer%outcome == singular .and. .not. guarded) then
            state%request = rank_lost
            return
        else if (answer%outcome /= answered) then
            call reject(options, state, v)
            return
        end if

        v%w = v%w + v%z
        z_norm = length(v%z, v%scale)
        state%corrections = state%corrections + 1
        if (state%corrections == 1) v%corrected_once = v%w
        if (state%corrections <= 2) then
            state%z_norms(state%corrections) = z_norm
            state%rho_norms(state%corrections) = answer%rho_norm
        end if

        tolerance = options%rtol * length(v%w, v%scale) + options%atol
        if (guarded) tolerance = guarded_tolerance(tolerance, state%h)
        converged = z_norm <= tolerance

        if (converged) then
            sound = .true.
            if (guarded) call check_arrival(options, state, answer, v, sound)
        else
            sound = state%corrections < options%max_corrections
            if (guarded .and. sound) sound = .not. is_wandering(options, state, z_norm)
        end if

        if (.not. sound) then
            call reject(options, state, v)
        else if (converged) then
            call accept(options, state, v)
        end if
    end subroutine take_correction

    subroutine reject(options, state, v)
        type(step_options), intent(in) :: options
        type(step_state), intent(inout) :: state
        type(curve_vectors), intent(inout) :: v
        real(wp) :: floor

        floor = smallest_step(state)
        if (options%guarded /= 0) floor = max(floor, smallest_guarded_step)
        ! Written so that an h that is NaN or infinite also ends the halving.
        if (state%h > floor .and. state%h <= huge(floor)) then
            state%h_rejected = state%h
            state%h = state%h / 2
            call predict(options, state, v)
        else
            state%request = not_converged
        end if
    end subroutine reject

    subroutine accept(options, state, v)
        type(step_options), intent(in) :: options
        type(step_state), intent(inout) :: state
        type(curve_vectors), intent(inout) :: v

        state%chord = separation(v%w, v%y, v%scale)
        state%arclength = state%arclength + state%chord
        if (options%guarded /= 0) then
            state%h = guarded_step_size(options, state, v)
        else
            state%h = hompack_step_size(options, state, v)
        end if
        v%y_old = v%y
        v%t_old = v%t
        v%y = v%w
        v%t = v%tangent
        state%has_chord = 1
        state%request = finished
    end subroutine accept

    !> The step that would bring the worst of three measures of the corrector to its ideal value.
    pure real(wp) function hompack_step_size(options, state, v) result(h)
        type(step_options), intent(in) :: options
        type(step_state), intent(in) :: state
        type(curve_vectors), intent(in) :: v
        real(wp) :: contraction, residual, distance, worst

        if (state%corrections == 1) then
            contraction = 0
            residual = state%rho_norms(1)  ! not a ratio, but it is what HOMPACK90 uses
        else
            contraction = state%z_norms(2) / state%z_norms(1)
            residual = state%rho_norms(2) / state%rho_norms(1)
        end if
        distance = separation(v%predicted, v%w, v%scale)
        if (distance > 0) distance = separation(v%corrected_once, v%w, v%scale) / distance
        worst = max(contraction / options%ideal_contraction, residual / options%ideal_residual, &
                    distance / options%ideal_distance)

        h = options%b_max * state%chord
        if (worst > 0) h = state%chord * (1 / worst)**(1 / options%order)
        h = min(max(h, options%b_min * state%chord, options%h_min), &
                options%b_max * state%chord, options%h_max)
        if (state%corrections == 1) then
            h = max(h, state%chord)
        else if (state%corrections == options%max_corrections) then
            h = min(h, state%chord)
        end if
        if (state%h_rejected > 0 .and. state%has_chord /= 0) h = min(h, state%h_rejected)
    end function hompack_step_size

    pure real(wp) function smallest_step(state)
        type(step_state), intent(in) :: state

        smallest_step = 4 * roundoff * (1 + state%arclength)
    end function smallest_step
end module hompack_stepper
