!> Find where the curve meets g(w) = 0 within the last step, by reverse communication.
!>
!> A search on the step's cubic gives a first point. From there, normal-flow corrections back to
!> the curve alternate with secant moves along it, as in HOMPACK90's ROOTNX.
!> The stepper's own points are left alone, so tracking can go on afterwards.
module hompack_landing
    use hompack_constants, only: answered, finished, ip, need_correction, need_target, &
        not_converged, rank_lost, roundoff, singular, wp
    use hompack_geometry, only: cubic, length, separation
    use hompack_records, only: curve_vectors, landing_state, linearisation, step_state
    implicit none (type, external)
    private
    public :: advance_landing

    integer(ip), parameter :: max_searches = 200

contains

    !> Take in the answer to the last request, and leave the next one, or an ending, in
    !> landing%request. The result, or the last iterate after a failure, is v%latest.
    subroutine advance_landing(landing, state, answer, v)
        type(landing_state), intent(inout) :: landing  !! at first, g_before and g_beyond hold
                                                       !! g(y_old) and g(y), of opposite signs
        type(step_state), intent(inout) :: state  !! only nfe changes
        type(linearisation), intent(in) :: answer
        type(curve_vectors), intent(inout) :: v

        do
            select case (landing%request)
            case (need_target)
                if (landing%corrections == 0) then
                    call narrow_bracket(landing, state%chord, v)
                else
                    call move_along_secant(landing, v)
                end if
            case (need_correction)
                call return_to_curve(landing, answer, v)
            case default
                call begin_landing(landing, state%chord, v)
            end select
            if (landing%request /= need_target .or. landing%on_lambda == 0) exit
            landing%g = v%w(1) - 1  ! no need to ask
        end do
        if (landing%request == need_correction) state%nfe = state%nfe + 1
    end subroutine advance_landing

    subroutine begin_landing(landing, chord, v)
        type(landing_state), intent(inout) :: landing
        real(wp), intent(in) :: chord
        type(curve_vectors), intent(inout) :: v

        landing%rtol = max(landing%rtol, roundoff)
        landing%s_before = 0
        landing%s_beyond = chord
        landing%searches = 0
        landing%corrections = 0
        landing%end_moved = 0
        landing%g_latest = landing%g_beyond
        landing%g_opposite = landing%g_before
        v%latest = v%y
        v%opposite = v%y_old
        v%reference = v%t_old
        call search_cubic(landing, chord, v)
    end subroutine begin_landing

    subroutine search_cubic(landing, chord, v)
        type(landing_state), intent(inout) :: landing
        real(wp), intent(in) :: chord
        type(curve_vectors), intent(inout) :: v

        landing%s = landing%s_before + (landing%s_beyond - landing%s_before) &
            * (landing%g_before / (landing%g_before - landing%g_beyond))
        landing%searches = landing%searches + 1
        call cubic(v%y_old, v%t_old, v%y, v%t, chord, landing%s, v%w)
        landing%request = need_target
    end subroutine search_cubic

    !> The Illinois rule: an end that stays twice has its value halved, so that both ends close in.
    subroutine narrow_bracket(landing, chord, v)
        type(landing_state), intent(inout) :: landing
        real(wp), intent(in) :: chord
        type(curve_vectors), intent(inout) :: v
        logical :: narrow

        if (same_side(landing%g, landing%g_beyond)) then
            landing%s_beyond = landing%s
            landing%g_beyond = landing%g
            if (landing%end_moved == 1) landing%g_before = landing%g_before / 2
            landing%end_moved = 1
        else
            landing%s_before = landing%s
            landing%g_before = landing%g
            if (landing%end_moved == -1) landing%g_beyond = landing%g_beyond / 2
            landing%end_moved = -1
        end if

        narrow = landing%s_beyond - landing%s_before <= landing%rtol * landing%s + landing%atol
        if (narrow .or. .not. abs(landing%g) > 0 .or. landing%searches == max_searches) then
            landing%request = need_correction
        else
            call search_cubic(landing, chord, v)
        end if
    end subroutine narrow_bracket

    subroutine return_to_curve(landing, answer, v)
        type(landing_state), intent(inout) :: landing
        type(linearisation), intent(in) :: answer
        type(curve_vectors), intent(inout) :: v

        if (answer%outcome == answered) then
            v%w = v%w + v%z
            v%reference = v%tangent
            landing%corrections = landing%corrections + 1
            landing%request = need_target
        else
            landing%request = merge(rank_lost, not_converged, answer%outcome == singular)
        end if
    end subroutine return_to_curve

    subroutine move_along_secant(landing, v)
        type(landing_state), intent(inout) :: landing
        type(curve_vectors), intent(inout) :: v
        real(wp) :: g_tolerance, z_tolerance
        integer(ip) :: max_corrections

        if (landing%on_lambda /= 0) then
            g_tolerance = landing%rtol + landing%atol
            z_tolerance = landing%rtol * length(v%w(2:), v%scale(2:)) + landing%atol
        else
            g_tolerance = landing%rtol * length(v%w, v%scale) + landing%atol
            z_tolerance = g_tolerance
        end if

        if (abs(landing%g) <= g_tolerance) then
            if (length(v%z, v%scale) <= z_tolerance) then
                v%latest = v%w
                landing%request = finished
                return
            end if
        else
            v%previous = v%latest
            landing%g_previous = landing%g_latest
            v%latest = v%w
            landing%g_latest = landing%g
            ! Until the end of this branch, w holds the move.
            call secant_move(v%latest, landing%g_latest, v%previous, landing%g_previous, v%w)
            if (.not. same_side(landing%g_latest, landing%g_previous)) then
                v%opposite = v%previous
                landing%g_opposite = landing%g_previous
            else if (length(v%w, v%scale) > separation(v%latest, v%opposite, v%scale)) then
                call secant_move(v%latest, landing%g_latest, v%opposite, landing%g_opposite, v%w)
            end if
            v%w = v%latest + v%w
        end if

        max_corrections = 2 * (int(abs(log10(landing%rtol + landing%atol)), ip) + 1)
        landing%request = need_correction
        if (landing%corrections >= max_corrections) landing%request = not_converged
    end subroutine move_along_secant

    !> The move from p to the zero of g on the line through p and q.
    pure subroutine secant_move(p, g_p, q, g_q, move)
        real(wp), intent(in) :: p(:), g_p, q(:), g_q
        real(wp), intent(out) :: move(:)

        move = g_p / (g_p - g_q) * (q - p)
    end subroutine secant_move

    pure logical function same_side(a, b)
        real(wp), intent(in) :: a, b

        same_side = (a > 0 .and. b > 0) .or. (a < 0 .and. b < 0)
    end function same_side
end module hompack_landing
