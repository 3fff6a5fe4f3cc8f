! dA/dt = A + (1 + i b) A_xx - (1 + i c) |A|^2 A on a circle, by Euler's scheme, with its tangent
! linear and adjoint steps. The two columns of a state are the real and imaginary parts of A.
! Each routine overwrites its last argument.
module ginzburg_landau
  use iso_c_binding, only: c_double
  implicit none
  integer, parameter :: n = 32                       ! points, a distance of 1 apart
  real(c_double), parameter :: b = 1, c = -2         ! chaotic, since 1 + b c < 0
  real(c_double), parameter :: dt = 0.02d0           ! as in ginzburg_landau.py
contains
  subroutine step_nl(a) bind(c)
    real(c_double), intent(inout) :: a(n, 2)
    a = a + dt * (a + times(b, laplacian(a)) - times(c, dot(a, a) * a))
  end subroutine

  subroutine step_tl(a, x) bind(c)
    real(c_double), intent(in) :: a(n, 2)
    real(c_double), intent(inout) :: x(n, 2)
    x = x + dt * (x + times(b, laplacian(x)) - times(c, dot(a, a) * x + 2 * dot(a, x) * a))
  end subroutine

  subroutine step_ad(a, y) bind(c)
    real(c_double), intent(in) :: a(n, 2)
    real(c_double), intent(inout) :: y(n, 2)
    real(c_double) :: w(n, 2)
    w = times(-c, y)
    y = y + dt * (y + laplacian(times(-b, y)) - dot(a, a) * w - 2 * dot(a, w) * a)
  end subroutine

  pure function times(k, u)  ! (1 + i k) u, whose transpose is (1 - i k) u
    real(c_double), intent(in) :: k, u(n, 2)
    real(c_double) :: times(n, 2)
    times(:, 1) = u(:, 1) - k * u(:, 2)
    times(:, 2) = u(:, 2) + k * u(:, 1)
  end function

  pure function dot(u, v)  ! the real part of conjg(u) v, in both columns
    real(c_double), intent(in) :: u(n, 2), v(n, 2)
    real(c_double) :: dot(n, 2)
    dot = spread(sum(u * v, dim=2), dim=2, ncopies=2)
  end function

  pure function laplacian(u)
    real(c_double), intent(in) :: u(n, 2)
    real(c_double) :: laplacian(n, 2)
    laplacian = cshift(u, 1, dim=1) - 2 * u + cshift(u, -1, dim=1)
  end function
end module
