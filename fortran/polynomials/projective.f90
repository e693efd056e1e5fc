!> Steps along a path of H(z, sigma) = 0 in a product of projective spaces.
!>
!> The parameter is tau = log(sigma). Near its end a path is a power series in a root of sigma, so
!> in tau it is smooth all the way, and a circle round the end is a straight line. Every test is
!> relative to the path's own speed, so roots that are close together are still told apart.
module hompack_projective
    use hompack_complex_tape, only: bound_values, evaluate, factorise, homotopy, length, &
        linearise, reciprocal, size_of, solved
    use hompack_constants, only: ip, roundoff, wp
    use hompack_halting, only: is_raised
    implicit none (type, external)
    private
    public :: advance, correct, path_point, recentre, survey

    real(wp), parameter :: shortest = 1.0e-9_wp, longest = 20
    real(wp), parameter :: clear = 1.0e-9_wp  !! noise over speed, below which a chord step will do

    type :: path_point
        complex(wp), allocatable :: z(:), velocity(:)
        complex(wp) :: tau
        real(wp) :: speed
        real(wp) :: noise  !! how far rounding may have moved z
        real(wp), allocatable :: noises(:)  !! and each entry
        real(wp) :: stride  !! the length of the next step
    end type path_point

contains

    !> One step of Newton's method, or else of the chord method, which keeps the last factors.
    pure subroutine correct(h, z, sigma, distance, moves, is_chord)
        type(homotopy), intent(inout) :: h
        complex(wp), intent(inout) :: z(:)
        complex(wp), intent(in) :: sigma
        real(wp), intent(out) :: distance
        real(wp), intent(out), optional :: moves(:)
        logical, intent(in), optional :: is_chord
        complex(wp) :: step(h%n)
        logical :: keeps_factors

        keeps_factors = .false.
        if (present(is_chord)) keeps_factors = is_chord
        if (keeps_factors) then
            call evaluate(h, z, sigma)
        else
            call linearise(h, z, sigma)
            call factorise(h, z)
        end if
        step = solved(h, h%f)
        z = z - step
        distance = length(step)
        if (present(moves)) moves = size_of(step)
    end subroutine correct

    !> Find the velocity and the noise from the last correction.
    pure subroutine survey(h, p)
        type(homotopy), intent(inout) :: h
        type(path_point), intent(inout) :: p
        real(wp) :: bounds(h%n)
        integer(ip) :: k

        p%velocity = -exp(p%tau) * solved(h, h%by_sigma)
        p%speed = length(p%velocity)
        call bound_values(h, 0.0_wp, bounds)
        p%noises = size_of(solved(h, [(bounds(k) * cmplx(1, k, wp)**2 / (1 + k * k), k = 1, h%n)]))
        p%noise = roundoff + norm2(p%noises)
    end subroutine survey

    !> Make the largest modulus in each group 1, so that no high power of it underflows, and put the
    !> patch there.
    pure subroutine recentre(h, p)
        type(homotopy), intent(inout) :: h
        type(path_point), intent(inout) :: p
        real(wp) :: squares(h%n), norms(h%n), largest(h%n)
        complex(wp) :: radial(h%n)
        integer(ip) :: k

        squares = real(p%z)**2 + aimag(p%z)**2
        norms = 0
        largest = 0
        radial = 0
        do k = 1, h%n
            norms(h%groups(k)) = norms(h%groups(k)) + squares(k)
            largest(h%groups(k)) = max(largest(h%groups(k)), squares(k))
            radial(h%groups(k)) = radial(h%groups(k)) + conjg(p%z(k)) * p%velocity(k)
        end do
        do k = 1, h%n
            associate (group => h%groups(k), scale => 1 / sqrt(largest(h%groups(k))))
                p%velocity(k) = (p%velocity(k) - p%z(k) * radial(group) * (1 / norms(group))) &
                                * scale
                p%z(k) = p%z(k) * scale
                h%patch(k) = p%z(k)
            end associate
        end do
    end subroutine recentre

    !> Take one step towards the goal, shortening it until Newton's method contracts at its end.
    subroutine advance(h, p, goal, tolerance, has_moved)
        type(homotopy), intent(inout) :: h
        type(path_point), intent(inout) :: p
        complex(wp), intent(in) :: goal
        real(wp), intent(in) :: tolerance  !! of the prediction's error, over the step
        logical, intent(out) :: has_moved
        complex(wp) :: z(h%n), step
        real(wp) :: span, first, second, strain, moves(h%n, 2), sizes(h%n), shares(2)

        has_moved = .false.
        do while (p%stride > shortest .and. .not. has_moved)
            if (is_raised(h%halt)) return
            span = min(p%stride, abs(goal - p%tau))
            step = (goal - p%tau) * (span / abs(goal - p%tau))
            call predict(h, p, step, z)
            call correct(h, z, exp(p%tau + step), first, moves(:, 1))
            call correct(h, z, exp(p%tau + step), second, moves(:, 2), &
                         is_chord=step%im <= 0 .and. p%noise < clear * p%speed)
            strain = max(first / (tolerance * span * p%speed + 4 * p%noise), &
                         second / (2 * tolerance * first + 4 * p%noise))
            ! Near infinity, paths may differ only in entries that are tiny.
            sizes = size_of(z) + tiny(1.0_wp)
            shares = [maxval((moves(:, 1) - 30 * p%noises) / sizes), &
                      maxval((moves(:, 2) - 30 * p%noises) / sizes)]
            strain = max(strain, shares(1) / (3 * tolerance), shares(2) / tolerance**2)
            has_moved = strain <= 1 .and. first + second < 1  ! which NaN is not
            if (has_moved) then
                p%stride = min(p%stride * 2, span * 0.7_wp / (strain + roundoff)**0.25_wp, longest)
            else
                p%stride = span / 2
            end if
        end do
        if (.not. has_moved) return
        p%z = z
        p%tau = merge(goal, p%tau + step, span >= abs(goal - p%tau))
        call survey(h, p)
    end subroutine advance

    !> The classical method of Runge and Kutta. Near the end it is in the logarithms of z,
    !> in which a power of sigma is a straight line.
    pure subroutine predict(h, p, step, z)
        type(homotopy), intent(inout) :: h
        type(path_point), intent(in) :: p
        complex(wp), intent(in) :: step
        complex(wp), intent(out) :: z(:)
        real(wp), parameter :: nodes(3) = [0.5_wp, 0.5_wp, 1.0_wp], weights(3) = [2, 2, 1] / 6.0_wp
        complex(wp) :: velocity(h%n), move(h%n), sigma
        logical :: in_logs(h%n)
        integer(ip) :: k

        in_logs = p%tau%re < -3 .and. size_of(p%z) > 1000 * p%noises
        velocity = p%velocity
        where (in_logs) velocity = velocity * reciprocal(p%z)
        move = step / 6 * velocity
        do k = 1, 3
            sigma = exp(p%tau + nodes(k) * step)
            z = moved(p%z, nodes(k) * step * velocity, in_logs)
            call linearise(h, z, sigma)
            call factorise(h, z)
            velocity = -sigma * solved(h, h%by_sigma)
            where (in_logs) velocity = velocity * reciprocal(z)
            move = move + weights(k) * step * velocity
        end do
        z = moved(p%z, move, in_logs)
    end subroutine predict

    elemental complex(wp) function moved(z, move, in_logs)
        complex(wp), intent(in) :: z, move
        logical, intent(in) :: in_logs

        moved = z + move
        if (in_logs) moved = z * exp(move)
    end function moved
end module hompack_projective
