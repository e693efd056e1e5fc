!> The Newton-fixed-point map for a diagonal A and a dense Jacobian, in one pass.
!>
!> NewtonFixedPointHomotopy in hompack_py/homotopies is the definition. For a small system, its
!> several NumPy calls cost as much as the factorisation.
module hompack_assembly
    use hompack_constants, only: wp
    implicit none (type, external)
    private
    public :: assemble_nfph

contains

    !> rho = F(x) + (1 - lambda) (A (x - a) - F(a)), and its derivatives.
    pure subroutine assemble_nfph(lambda, x, a, f_a, diagonal, f, jacobian, rho, d_lam)
        real(wp), intent(in) :: lambda, x(:), a(:), f_a(:)
        real(wp), intent(in) :: diagonal(:)  !! of A
        real(wp), intent(in) :: f(:)  !! F(x)
        real(wp), intent(inout) :: jacobian(:, :)  !! F'(x), which becomes d rho / d x
        real(wp), intent(out) :: rho(:), d_lam(:)
        integer :: i

        d_lam = f_a - diagonal * (x - a)
        rho = f - (1 - lambda) * d_lam
        do i = 1, size(x)
            jacobian(i, i) = jacobian(i, i) + (1 - lambda) * diagonal(i)
        end do
    end subroutine assemble_nfph
end module hompack_assembly
